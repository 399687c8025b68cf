import json

import numpy as np
import pytest

import sweep
from sweep import compare
from tests.analysis.linear import study
from tests.views import cubes

AGES = [0, 10]


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """At the common sizes 2, 3 and 4, and the last age, beta goes from 2, 3, 4 to 3.4, 3, 2.6."""
    folder = tmp_path_factory.mktemp("compare")
    old = study({"size": [1, 2, 3, 4], "age": AGES}, g="size + 1 - age / 10", gone="size")
    new = study({"age": AGES, "size": [4, 3, "0.1 * 3 / 0.15", 9]}, g="5.2 - 0.4 * size - age / 10")
    sweep.run(old, folder / "old.zarr"), sweep.run(new, folder / "new.zarr")
    return folder / "old.zarr", folder / "new.zarr"


def test_who_gains_loses_and_crosses(both, tmp_path):
    found = compare(*both, 2.8, worst_over="age", weight="size", output=tmp_path / "change.png")
    state = found.limit_states["g"]
    assert (found.cases, found.unmatched, list(found.limit_states)) == (3, {"old": 2, "new": 2}, ["g"])
    assert [state[key] for key in ("gain", "lose", "rise_above", "fall_below")] == [1, 1, 1, 1]
    assert state["change"] == pytest.approx({"min": -1.4, "mean": (2 * 1.4 - 4 * 1.4) / 9, "max": 1.4})
    assert [(row["size"], row["beta_new"]) for row in found.crossings] == [
        (4, pytest.approx(2.6)),
        (pytest.approx(2), pytest.approx(3.4)),
    ]
    assert [row["mean"] for row in found.by_axis["size"]] == pytest.approx([1.4, 0, -1.4], abs=1e-9)
    assert (tmp_path / "change.png").stat().st_size > 10_000
    assert len(repr(found)) < 400 and "<th>fall_below</th>" in found._repr_html_()


def test_the_command(cli, both, tmp_path):
    done = cli("compare", *both, "--target-pf", "0.0025", "--format", "json", "-o", "rows.csv")
    assert json.loads(done.stdout)["limit_states"]["g"]["fall_below"] == 1
    assert (tmp_path / "rows.csv").read_text().count("falls") == 1
    assert "The largest losses:" in cli("compare", *both).stdout


def test_two_labels_of_one_cube(tmp_path):
    cube = cubes.ageing(tmp_path)
    found = compare(cube, cube, old_where={"maintenance": "low"}, new_where={"maintenance": "high"})
    assert found.limit_states["margin"]["change"] == pytest.approx({"min": 0, "mean": 0.5, "max": 1})
    assert list(found.by_axis) == ["age"]
    assert compare(cube.sel(maintenance="low"), cube.sel(maintenance="high")).gains == found.gains
    against_one = compare(cube.sel(maintenance="low"), cube, worst_over=["age", "limit_state"])
    assert [against_one.limit_states["lowest"][key] for key in ("compared", "gain")] == [6, 3]


def test_a_case_without_an_answer_is_on_neither_side(tmp_path):
    old = cubes.troubled(tmp_path)
    new = sweep.run(
        study({"step": [0, 1, 2, 3], "size": [2, 4]}, margin="size + 0 * step"), tmp_path / "n.zarr"
    )
    with pytest.warns(match="No answer in 2 of 8"):
        state = compare(old, new, 3).limit_states["margin"]
    assert [state[key] for key in ("compared", "unanswered", "below_old", "below_new")] == [6, 2, 3, 3]
    assert (state["change"]["min"], state["change"]["mean"]) == (-np.inf, pytest.approx(0.75))
    with pytest.raises(sweep.RunError, match="No case has an answer in both"):
        compare(old, new, worst_over="step")


def test_cubes_that_cannot_be_paired(both, tmp_path):
    with pytest.raises(sweep.InputError, match="no size in common"):
        compare(*both, old_where={"size": [1, 2]}, new_where={"size": [4, 9]})
    other = sweep.run(study({"length": [1, 2]}, g="length"), tmp_path / "c.zarr")
    with pytest.raises(sweep.InputError, match="only the new one length"):
        compare(both[0], other)
