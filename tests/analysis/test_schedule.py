import json

import numpy as np
import pytest

import sweep
from sweep import InputError
from sweep.cube import tiles
from tests.analysis.linear import study

# Each beta is its formula without u. The ages are out of order on purpose.
STUDY = {
    "name": "ageing",
    "axes": {
        "maintenance": {
            "levels": {
                "low": {"rate": 0.2, "price": 1},
                "high": {"rate": 0.02, "price": 9},
                "normal": {"rate": 0.06, "price": 3},
            }
        },
        "member": {"levels": {"deck": {"spare": 0}, "side": {"spare": 1.5}}},
        "age": {"values": [20, 0, 5, 10, 15], "units": "year"},
    },
    "parameters": {"cost": "price * age"},
    "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "uv"},
    "limit_states": {
        "strength": "4.5 + spare - rate * age - u",
        "thickness": "7.9 - 1.6 * rate * age - spare - v",
        "either": {"series": ["strength", "thickness"]},
        "hull": {"series": ["either"], "over": "member", "dependence": "full"},
    },
    "analysis": {"keep": ["cost"]},
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("schedule") / "ageing.zarr"
    sweep.run(STUDY, path, workers=1)
    return path


@pytest.fixture
def cube(path):
    return sweep.open(path).load().copy(deep=True)


def test_first_age_below_the_target_and_what_governs(cube):
    plan = sweep.schedule(cube, 3)
    low = plan.sel(maintenance="low")
    assert low.outcome.values.tolist() == ["falls", "falls"]
    assert low.age.values.tolist() == [10, 15] and low.safe_until.values.tolist() == [5, 10]
    assert low.limit_state.values.tolist() == ["strength", "thickness"]
    high = plan.sel(maintenance="high", member="deck")
    assert high.outcome == "holds" and np.isnan(high.age) and high.safe_until == 20
    assert high.beta == pytest.approx(4.1, abs=1e-4)
    new = sweep.schedule(cube, 5).sel(maintenance="high", member="deck")
    assert new.age == 0 and np.isnan(new.safe_until)


def test_the_cheapest_level_is_by_cost_and_for_the_design_life(cube):
    def cheapest(target, **options):
        return sweep.schedule(cube, target, **options).cheapest.fillna("none").values[0].tolist()

    assert cheapest(3) == ["normal", "normal"]
    assert cheapest(4) == ["high", "normal"]
    assert cheapest(5) == ["none", "high"]
    assert cheapest(3, life=10) == ["normal", "low"]
    assert cheapest(3, life=7) == ["normal", "low"]  # nothing shows that the deck holds beyond 5
    assert sweep.schedule(cube, 3, life=10).cost.values[:, 0].tolist() == [10, 90, 30]


def test_no_level_is_called_cheapest_without_its_price(cube):
    plan = sweep.schedule(cube.drop_vars("cost"), 3)
    assert "cheapest" not in plan and "analysis.keep" in plan.attrs["notes"][-1]
    assert plan.first_to_hold.values[0].tolist() == ["high", "high"]  # in the file's order
    cube["cost"].loc[{"maintenance": "normal", "member": "deck"}] = np.nan
    assert sweep.schedule(cube, 3).cheapest.fillna("none").values[0].tolist() == ["none", "normal"]


@pytest.mark.parametrize("tile_values", [1, 2**20])
def test_a_ship_is_as_good_as_its_worst_member(cube, monkeypatch, tile_values):
    monkeypatch.setattr(tiles, "TILE_VALUES", tile_values)
    cube["beta"].encoding["preferred_chunks"] = dict.fromkeys(cube.dims, 1)
    plan = sweep.schedule(cube, 3, worst_over="member")
    assert plan.age.values[0] == 10 and plan.member.values[0] == "deck"
    plan = sweep.schedule(cube, 3, worst_over="member", where={"limit_state": "thickness"})
    assert plan.age.values[0] == 15 and plan.member.values[0] == "side"


def test_a_system_across_an_axis_has_one_row_for_it(cube):
    plan = sweep.schedule(cube, 3, where=["limit_state=hull"])
    assert dict(plan.sizes) == {"maintenance": 3} and plan.age.values[0] == 10


@pytest.mark.parametrize("status", [0, 2, 3])
def test_a_case_without_an_answer_never_passes_as_safe(cube, status):
    place = {"maintenance": "normal", "member": "deck", "age": 10, "limit_state": "thickness"}
    cube["status"].loc[place], cube["beta"].loc[place] = status, np.nan
    with pytest.warns(UserWarning, match="No answer in 1 of"):
        plan = sweep.schedule(cube, 3)
    row = plan.sel(maintenance="normal", member="deck")
    assert (row.outcome, row.age, row.safe_until, row.status) == ("unknown", 10, 5, status)
    assert row.cheapest == "high" and np.isnan(row.beta)


def test_one_case_with_no_levels(cube):
    plan = sweep.schedule(cube, 3, worst_over=["member", "maintenance"])
    assert (plan.age, plan.maintenance, plan.member) == (10, "low", "deck") and "cheapest" not in plan


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"life": 25}, "--life: the results end at age 20"),
        ({"over": "member"}, "--over: the cube has no numeric axis"),
        ({"levels": "care"}, "--levels"),
        ({"cost": "costs"}, "Did you mean 'cost'"),
        ({"worst_over": "age"}, "--worst-over"),
        ({"target": float("nan")}, "--target"),
    ],
)
def test_bad_options_are_refused(cube, options, message):
    with pytest.raises(InputError, match=message):
        sweep.schedule(cube, **{"target": 3, **options})


def test_the_command_prints_a_list_of_rows(cli, path):
    done = cli("schedule", path, "--target", 3, "--where", "member=deck", "--format", "json")
    assert done.returncode == 0, done.stderr
    low, high, _ = json.loads(done.stdout)
    assert (low["maintenance"], low["member"], low["age"], low["limit_state"]) == (
        "low",
        "deck",
        10,
        "strength",
    )
    assert (high["age"], high["outcome"], high["status"], high["cheapest"]) == (None, "holds", "ok", "normal")


def test_the_target_as_a_probability(tmp_path):
    cube = sweep.run(study({"age": [0, 10, 20]}, g="3.2 - age / 100"), tmp_path / "c.zarr")
    assert sweep.schedule(cube, target_pf=1e-3).age.item() == 20  # a beta of 3.09
    with pytest.raises(sweep.InputError, match="looks like a probability"):
        sweep.schedule(cube, 1e-3)
