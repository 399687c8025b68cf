"""Cases whose inputs a user's program failed to give, as when it computes a capacity from an axis."""

import numpy as np

from sweep.engine.solving.model import grid_values, model_of
from sweep.formula.evaluate import evaluate
from sweep.formula.outside import failures, outside_calls
from sweep.reliability.result import Status
from sweep.study.model import FirstPassage, Margin, Study


def mark_failed_inputs(study: Study, block: tuple[slice, ...], status: np.ndarray) -> None:
    """The solvers saw only NaN there, and took it for invalid input."""
    model, values, states = model_of(study), grid_values(study, block), study.limit_states.values()
    formulas = [state.formula for state in states if isinstance(state, Margin)]
    formulas += [state.crossing_rate for state in states if isinstance(state, FirstPassage)]
    calls = outside_calls([model.valid, *map(model.standard, formulas)])
    (failed,) = evaluate([failures(node for node in calls if node.symbols <= values.keys())], values)
    status[(failed[..., None] > 0) & (status == Status.INVALID_INPUT)] = Status.CALL_FAILED
