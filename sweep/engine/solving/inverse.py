"""Inverse reliability: the value of one parameter at which each case's lowest beta meets its target."""

import functools

import numpy as np

from sweep.engine.solving.fallback import Solve, fallback_of, settled
from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.outputs import blank
from sweep.engine.solving.physical_side import sides_of
from sweep.engine.solving.solution import Solution
from sweep.formula.evaluate import evaluate
from sweep.reliability.form.noisy.search import BELIEVED, NOISE
from sweep.reliability.result import Status
from sweep.study.model import FirstPassage, System

INVERSE_COST = 8  # solutions of each case
_JUMP = 20  # tolerances: a beta this far from its target has jumped across it


def beta_tolerance(model: Model) -> float:
    """How closely beta can be steered. A sampled estimate moves in small jumps."""
    if model.method.samples:
        return 0.1 * model.options.target_cov
    kinds = {type(state) for state in model.study.limit_states.values()}
    return 1e-3 if FirstPassage in kinds else 1e-4 if System in kinds else 1e-6


class Inverse:
    """`values` gains the parameter. `by_fallback` marks the cases that the fallback had to size.

    One search never mixes two methods, since beta would jump where one gives way to the other.
    """

    def __init__(self, model: Model, values: Values, shape: tuple[int, ...], solve: Solve) -> None:
        analysis = model.study.analysis
        assert (
            analysis.solve_for is not None and analysis.start is not None and analysis.target_beta is not None
        )
        self._name, self._shape, self._states = analysis.solve_for, shape, list(model.study.limit_states)
        self.held = analysis.solve_on or tuple(self._states)
        self._flat = {key: np.broadcast_to(value, shape).ravel() for key, value in values.items()}
        start, self._target = (
            np.broadcast_to(array, shape).ravel()
            for array in evaluate([analysis.start, analysis.target_beta], values)
        )
        start = np.where(np.isfinite(start), start, 1.0)
        self._why = np.full(len(start), Status.INVALID_INPUT, np.uint8)  # of a case that finds no root
        self._slack = np.full(len(start), _JUMP * beta_tolerance(model))
        found = self._search(model, solve, np.arange(len(start)), start)
        again = np.zeros(len(start), bool)
        if other := fallback_of(model):
            again = self._unsettled(model, solve, found, beta_tolerance(other))
            if len(cases := np.flatnonzero(again)):
                found[cases] = self._search(
                    other, solve, cases, np.where(np.isnan(found), start, found)[cases]
                )
                self._slack[cases] = _JUMP * beta_tolerance(other)
        low, high = sides_of(model).limits(start)
        self._changed_sign = ((found < low) | (found > high)).reshape(shape)
        self.by_fallback = again.reshape(shape)
        self.values = {**values, self._name: found.reshape(shape)}

    def _search(self, model: Model, solve: Solve, cases: np.ndarray, start: np.ndarray) -> np.ndarray:
        side = sides_of(model).around({key: column[cases] for key, column in self._flat.items()}, start)

        def excess(at: np.ndarray, x: np.ndarray) -> np.ndarray:
            return self._excess(model, solve, cases[at], x)[0]

        return side.roots(excess, beta_tolerance(model))

    def _excess(
        self, model: Model, solve: Solve, cases: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lowest beta less the target, and where the fallback had a part in it."""
        trial = {**{key: column[cases] for key, column in self._flat.items()}, self._name: x}
        valid = (evaluate([model.valid], trial)[0] != 0) & np.isfinite(self._target[cases])
        lowest, (fell_back, failed) = np.full(len(cases), np.inf), np.zeros((2, len(cases)), bool)
        solved: dict[str, Solution] = {}
        noise = np.zeros(len(cases))
        for state in self.held:
            solution = solve(model, state, trial, solved)
            noise = np.fmax(noise, np.minimum(solution.extras.get(NOISE, 0), BELIEVED))
            lowest = np.minimum(lowest, solution.beta)
            valid = valid & (solution.status != Status.INVALID_INPUT)
            failed |= solution.status == Status.CALL_FAILED
            fell_back |= solution.by_fallback
        self._why[cases[valid & (self._why[cases] != Status.CALL_FAILED)]] = Status.NOT_CONVERGED
        self._why[cases[valid & failed]] = Status.CALL_FAILED
        excess = lowest - self._target[cases]
        met = abs(excess) <= noise  # as nearly as a noisy program can tell
        self._slack[cases[met]] = np.maximum(self._slack[cases], noise)[met]
        return np.where(valid, np.where(met, 0, excess), np.nan), fell_back

    def _unsettled(self, model: Model, solve: Solve, found: np.ndarray, tolerance: float) -> np.ndarray:
        """The cases that have no root, or miss the target once their doubtful results are solved again."""
        again = self._why == Status.NOT_CONVERGED
        if len(cases := np.flatnonzero(~np.isnan(found))):
            excess, fell_back = self._excess(model, functools.partial(settled, solve), cases, found[cases])
            self._slack[cases[fell_back]] = np.maximum(self._slack[cases[fell_back]], tolerance)
            again[cases] = ~(np.abs(excess) <= self._slack[cases])
        return again

    def mark(self, results: dict[str, np.ndarray]) -> None:
        """Flag the cases that miss their target or change sign. `results` have cases last."""
        status, held = results["status"], [self._states.index(name) for name in self.held]
        target, slack, why = (a.reshape(self._shape) for a in (self._target, self._slack, self._why))
        jumped = np.abs(results["beta"][held].min(0) - target) > slack
        np.copyto(status, Status.DOUBTFUL.value, where=(jumped | self._changed_sign) & (status == Status.OK))
        missed = np.isnan(self.values[self._name])
        for name, array in results.items():
            np.copyto(array, why if name == "status" else blank(array), where=missed)
