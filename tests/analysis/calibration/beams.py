"""A fleet whose beta has a closed form, to hold calibrations to."""

import copy

import numpy as np
from scipy import optimize

import sweep

# Normal strength and loads, so that beta has a closed form; it is far from linear in the size.
AXES = {"live": [0.3, 1, 3], "scatter": [0.05, 0.1, 0.18], "age": [0, 10, 20]}
BEAMS = {
    "name": "beams",
    "axes": AXES,
    "parameters": {"size": "2 * (1 + live)"},
    "variables": {
        "strength": {"distribution": "normal", "mean": "size", "cov": "scatter"},
        "dead_load": {"distribution": "normal", "mean": 1, "cov": 0.1},
        "live_load": {"distribution": "normal", "mean": "live", "cov": 0.3},
    },
    "limit_states": {"margin": "strength * (1 - age / 100) - dead_load - live_load"},
    "calibration": {
        "design": "size",
        "rule": "(g_dead + g_live * live) / phi",
        "factors": {"g_dead": [0.5, 6], "g_live": [0.5, 6], "phi": 0.9},
        "target_beta": 3,
        "worst_over": ["age"],
    },
}
live, scatter, age = np.meshgrid(*AXES.values(), indexing="ij")


def beta_of(size):
    left = size * (1 - age / 100)
    return (left - 1 - live) / np.sqrt((scatter * left) ** 2 + 0.01 + (0.3 * live) ** 2)


def sized(factors):
    return (factors[0] + factors[1] * live) / 0.9


def lowest(factors):
    return beta_of(sized(factors)).min(2)


def minimiser(cost, start=(2, 2)):
    options = {"xatol": 1e-8, "fatol": 1e-13}
    return optimize.minimize(cost, start, method="Nelder-Mead", options=options).x


def fitted(result):
    return [result.factors[name] for name in result.free]


def beams(tmp_path, parameters=None, **changes):
    source = copy.deepcopy(BEAMS)
    source["calibration"] |= changes
    source["parameters"] |= parameters or {}
    return sweep.run(source, tmp_path / "beams.zarr")


def calibrate(cube, **options):
    return sweep.calibrate(cube, crosscheck=False, **options)
