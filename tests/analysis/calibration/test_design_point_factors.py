"""Example 1 of Caprani and Khan (Structural Safety, 2023), with the figures that Pystra holds for it."""

import copy
import json

import numpy as np
import pytest

import sweep
from sweep import factors


def gumbel(mean, std):
    return {"distribution": "gumbel", "mean": mean, "std": std, "nominal_fractile": 0.98}


BY_LEVELS = {
    "axes": {"leading": {"levels": {"imposed": {"m1": 1, "m2": 0.77}, "wind": {"m1": 0.89, "m2": 1}}}},
    "parameters": {"z": 3},
    "variables": {
        "R": {"distribution": "lognormal", "mean": 1, "std": 0.15, "nominal_fractile": 0.05},
        "G": {"distribution": "normal", "mean": 1, "std": 0.1},
        "Q1": gumbel("m1", 0.2),
        "Q2": gumbel("m2", 0.4),
    },
    "limit_states": {"g": "z * R - 0.4 * G - 0.6 * Q1 - 0.3 * Q2"},
    "analysis": {"solve_for": "z", "target_beta": 4.3},
}
FACTORS, PSI = [0.8465, 1.0371, 1.0692, 1.1026], [[1, 1, 1, 0.8982], [1, 1, 0.9318, 1]]


def test_load_cases_as_levels(cli, tmp_path):
    found = factors(sweep.run(BY_LEVELS, tmp_path / "c.zarr"), over="leading").squeeze()
    np.testing.assert_allclose(found.z, [3.0431, 3.0477], atol=2e-4)
    np.testing.assert_allclose(found.factor, [FACTORS, FACTORS], atol=3e-4)
    np.testing.assert_allclose(found.psi, PSI, atol=3e-4)
    rows = json.loads(cli("factors", "c.zarr", "--over", "leading", "--format", "json").stdout)
    assert (rows[3]["variable"], rows[3]["psi"]) == ("Q2", pytest.approx(0.8982, abs=3e-4))


def test_load_cases_as_limit_states(tmp_path):
    source = copy.deepcopy(BY_LEVELS)
    del source["axes"], source["analysis"]
    source["variables"] |= {
        "Q1": gumbel(1, 0.2),
        "Q2": gumbel(1, 0.4),
        "A1": gumbel(0.89, 0.2),
        "A2": gumbel(0.77, 0.4),
    }
    source["limit_states"] = {
        "imposed": "z * R - 0.4 * G - 0.6 * Q1 - 0.3 * A2",
        "wind": "z * R - 0.4 * G - 0.6 * A1 - 0.3 * Q2",
        "either": {"series": ["imposed", "wind"]},
    }
    source["calibration"] = {"design": "z", "rule": "k", "factors": {"k": [1, 5]}, "target_pf": 8.54e-6}
    cube = sweep.run(source, tmp_path / "c.zarr")
    found = factors(cube, loads={"Q1": ["Q1", "A1"], "Q2": "Q2,A2"})
    np.testing.assert_allclose(found.factor, [FACTORS, FACTORS], atol=3e-4)
    np.testing.assert_allclose(found.psi, PSI, atol=3e-4)
    assert (factors(cube, 3).z < found.z).all()
    with pytest.raises(sweep.InputError, match="reads both Q1 and A2"):
        factors(cube, loads={"Q": "Q1,A2"})
