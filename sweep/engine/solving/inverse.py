"""Inverse reliability: the value of one parameter at which each case's lowest beta meets its target."""

from collections.abc import Callable

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.solution import Solution
from sweep.formula.evaluate import evaluate
from sweep.reliability.result import Status
from sweep.reliability.roots import find_roots
from sweep.study.model import FirstPassage, System

INVERSE_COST = 8  # solutions of each case


def beta_tolerance(model: Model) -> float:
    """How closely beta can be steered. A sampled estimate moves in small jumps."""
    if model.method.samples:
        return 0.1 * model.options.target_cov
    kinds = {type(state) for state in model.study.limit_states.values()}
    return 1e-3 if FirstPassage in kinds else 1e-4 if System in kinds else 1e-6


class Inverse:
    """`values` gains the parameter. `solve` solves one limit state."""

    def __init__(
        self,
        model: Model,
        values: Values,
        shape: tuple[int, ...],
        solve: Callable[[Model, str, Values, dict[str, Solution]], Solution],
    ) -> None:
        analysis = model.study.analysis
        assert (
            analysis.solve_for is not None and analysis.start is not None and analysis.target_beta is not None
        )
        name, parameter = analysis.solve_for, model.study.parameters[analysis.solve_for]
        flat = {key: np.broadcast_to(value, shape).ravel() for key, value in values.items()}
        start, target = (
            np.broadcast_to(array, shape).ravel()
            for array in evaluate([analysis.start, analysis.target_beta], values)
        )
        possible = np.zeros(len(start), bool)

        def excess(cases: np.ndarray, x: np.ndarray) -> np.ndarray:
            trial = {**{key: column[cases] for key, column in flat.items()}, name: x}
            valid = (evaluate([model.valid], trial)[0] != 0) & np.isfinite(target[cases])
            lowest = np.full(len(cases), np.inf)
            solved: dict[str, Solution] = {}
            for state in model.study.limit_states:
                solution = solve(model, state, trial, solved)
                lowest = np.minimum(lowest, solution.beta)
                valid = valid & (solution.status != Status.INVALID_INPUT)
            possible[cases] |= valid
            return np.where(valid, lowest - target[cases], np.nan)

        self._tolerance = beta_tolerance(model)
        low = -np.inf if parameter.min is None else parameter.min
        high = np.inf if parameter.max is None else parameter.max
        found = find_roots(excess, np.where(np.isfinite(start), start, 1.0), low, high, self._tolerance)
        self._target, self._possible = target.reshape(shape), possible.reshape(shape)
        self._missed = np.isnan(found).reshape(shape)
        self.values = {**values, name: found.reshape(shape)}

    def mark(self, results: dict[str, np.ndarray]) -> None:
        """Flag the cases that miss their target. `results` have the cases as their last dimensions."""
        status = results["status"]
        jumped = np.abs(results["beta"].min(0) - self._target) > 20 * self._tolerance
        np.copyto(status, Status.DOUBTFUL.value, where=jumped & (status == Status.OK))
        why = np.where(self._possible, Status.NOT_CONVERGED, Status.INVALID_INPUT).astype(status.dtype)
        for name, array in results.items():
            np.copyto(array, why if name == "status" else np.nan, where=self._missed)
