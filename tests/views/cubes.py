"""Small studies for pictures, in which beta is the formula given."""

import sweep


def cube(folder, axes, beta, **more):
    states = beta if isinstance(beta, dict) else {"margin": beta}
    study = {
        "name": "drawn",
        "axes": axes,
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {name: f"{formula} - u" for name, formula in states.items()},
        **more,
    }
    return sweep.run(study, folder / "drawn.zarr")


def ageing(folder):
    axes = {
        "length": {"values": [100, 200, 300], "units": "m"},
        "age": {"start": 0, "stop": 20, "step": 1, "units": "year"},
        "maintenance": {"levels": {"low": {"rate": 0.1}, "high": {"rate": 0.05}}},
    }
    return cube(folder, axes, "3 + length / 100 - rate * age")


def troubled(folder):
    """Along `step`: a plain number, an infinite beta, no answer, and a plain number again."""
    spread = {"distribution": "normal", "mean": 0, "std": "where(step == 2, -1, abs(step - 1))"}
    return cube(folder, {"step": [0, 1, 2, 3], "size": [2, 4]}, "size", variables={"u": spread})
