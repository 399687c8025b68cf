"""The target from cost, against a direct sum over the years of the closed form."""

import numpy as np
import pytest
from scipy import optimize, special

import sweep
from tests.analysis.calibration.beams import beams, beta_of, calibrate, fitted, live, minimiser, sized

COSTS = {"design": "50 + 4 * size", "failure": "900 + size", "discount_rate": 0.04, "life": 20}
COSTS |= {"fatalities": "10 * live", "gcaf": 3}
YEARS = np.arange(1.0, 21)


def failures(size, rate):
    annual = -np.log(special.ndtr(beta_of(size)))
    return np.apply_along_axis(lambda at: np.interp(YEARS, [0, 10, 20], at) @ (1 + rate) ** -YEARS, 2, annual)


def total(size):
    return (50 + 4 * size)[..., 0] + (900 + size)[..., 0] * failures(size, 0.04)


def with_lives(size):
    return 4 * size[..., 0] + 3 * 10 * live[..., 0] * failures(size, 0)


def own_best(cost):
    """Each ship's size of least cost, and its lowest beta there."""
    sizes = [
        optimize.minimize_scalar(lambda z, at=at: cost(z + 0 * live)[at], bounds=(1.5, 30)).x
        for at in np.ndindex(3, 3)
    ]
    return sizes, beta_of(np.reshape(sizes, (3, 3, 1))).min(2).ravel()


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return beams(tmp_path_factory.mktemp("costs"), costs=COSTS)


def test_the_optimum_of_the_rule_and_of_each_ship(cube):
    found = calibrate(cube, objective="cost")
    best = minimiser(lambda f: total(sized(f)).mean())
    assert fitted(found) == pytest.approx(best, abs=2e-3)
    assert found.costs["after"]["total"] == pytest.approx(total(sized(best)).mean())
    for prefix, cost in (("", total), ("gcaf_", with_lives)):
        sizes, betas = own_best(cost)
        assert [ship[f"{prefix}size"] for ship in found.optimum["ships"]] == pytest.approx(sizes, rel=1e-3)
        assert [ship[f"{prefix}beta"] for ship in found.optimum["ships"]] == pytest.approx(betas, abs=2e-3)


def test_the_cost_of_averting_a_fatality(cube):
    old, new = 2 * (1 + live), sized([3, 3])
    saved = (10 * live[..., 0] * (failures(old, 0) - failures(new, 0))).mean()
    found = calibrate(cube, factors={"g_dead": 3, "g_live": 3}).costs
    assert found["gcaf"] == pytest.approx(4 * (new - old).mean() / saved, rel=1e-5)
    assert found["ncaf"] == pytest.approx((total(new) - total(old)).mean() / saved, rel=1e-5)
    assert calibrate(cube, factors={"g_dead": 1.5, "g_live": 1.5}).costs["gcaf"] is None


def test_costs_given_without_a_new_run(cli, tmp_path):
    """For g = size - u, a price of c size and a loss H, the best has c period = H A phi / Phi."""
    source = {
        "parameters": {"size": 2},
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "size - u"},
        "calibration": {"design": "size", "rule": "k", "factors": {"k": [1, 6]}, "target_beta": 3},
    }
    sweep.run(source, tmp_path / "c.zarr")
    annuity = (1 - 1.05**-50) / 0.05
    best = optimize.brentq(
        lambda b: 1e5 * annuity / 50 * np.exp(-b * b / 2) / 2.5066283 / special.ndtr(b) - 2, 1, 6
    )
    costs = ["design=2 * size", "failure=1e5", "discount_rate=0.05", "life=50", "period=50"]
    done = cli(
        "calibrate", "c.zarr", "--objective", "cost", "--no-crosscheck", *(f"--cost={c}" for c in costs)
    )
    assert f"costs least at a beta of {best:.3f}" in done.stdout
    assert float(done.stdout.split("after")[1].split()[0]) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"discount_rate": 3}, "write 3% as 0.03"),
        ({"design": 100}, "depends on size"),
        ({"design": "size * age"}, "cannot vary over age"),
        ({"failure": -1}, "negative"),
        ({"lfe": 25}, "Did you mean 'life'"),
    ],
)
def test_bad_costs_are_refused(cube, costs, message):
    with pytest.raises(sweep.InputError, match=message):
        calibrate(cube, costs=costs)


def test_the_objective_names_the_costs_that_it_lacks(tmp_path):
    with pytest.raises(sweep.InputError, match="need life, failure, discount_rate"):
        calibrate(beams(tmp_path), objective="cost", costs={"design": "size"})
