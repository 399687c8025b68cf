"""Small studies for the loader's tests."""

import numpy as np
import pytest

from sweep import InputError, load
from sweep.formula.evaluate import evaluate

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def document(margin="3 - u", **sections):
    return {"variables": {"u": NORMAL}, "limit_states": {"margin": margin}, **sections}


def on_grid(study, node, **extra):
    """The value of a graph, or of the parameter so named, in every case."""
    node = study.parameters[node].value if isinstance(node, str) else node
    values = {
        name: column.reshape([-1 if other is axis else 1 for other in study.axes])
        for axis in study.axes
        for name, column in axis.columns.items()
    }
    return np.broadcast_to(evaluate([node], values | extra)[0], study.shape).tolist()


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        load(source, **options)
    return str(caught.value)
