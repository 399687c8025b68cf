"""Cubes whose beta is a known formula, and a way to make small ones behave as large ones."""

from unittest import mock

import sweep
from sweep.engine import planning


def study(axes, **betas):
    """Each limit state has exactly the beta that its formula gives."""
    return {
        "name": "linear",
        "axes": axes,
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {name: f"{beta} - u" for name, beta in betas.items()},
    }


def run_in_blocks(source, cube, cases=12):
    with mock.patch.object(planning, "BLOCK_COST", cases):
        sweep.run(source, cube)
    return cube
