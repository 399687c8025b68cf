"""Limit states that read variables which are sometimes absent.

Such a variable is flat and then steep in standard normal space, which no design point describes. So each
pattern of presence is solved as a smooth problem of its own, and their probabilities of failure are added.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.solution import Solution
from sweep.engine.solving.systems import gate_of
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Node, substitute, symbol
from sweep.reliability.result import WORSENING, Status
from sweep.reliability.variables import normal
from sweep.study import limits
from sweep.study.model import Margin

_BY_DESIGN_POINT = ("form", "sorm", "importance", "auto")  # the other methods take the variable as it is
_NEGLIGIBLE = 1e-3  # the most of pf that a pattern without an answer may be able to add
# The rarest pattern that these are sure to see. A mean and a spread describe none, and a level of subset
# simulation has 1,000 points.
_RAREST_SEEN = {"mvfosm": 1.0, "subset": 1e-3}


class Pattern(NamedTuple):
    probability: Node
    model: Model
    images: Mapping[str, Node]  # by symbol: where a point of this pattern lies in the study's normal space


def _sometimes_absent(model: Model, name: str) -> set[str]:
    """Those variables that a margin, or a system of margins, reads: itself, or through conditional ones."""
    sometimes = {variable for variable, own in model.marginals.items() if own.present is not None}
    if not sometimes:
        return sometimes
    states = [model.study.limit_states[leaf] for leaf in gate_of(model.study, name)[1]]
    margins = [state.formula for state in states if isinstance(state, Margin)]
    read = {variable for margin in margins for variable in margin.symbols if variable in model.marginals}
    return sometimes & (read | model.joint.ancestors(*read)) if len(margins) == len(states) else set()


def doubted(model: Model, name: str, values: Values, solution: Solution) -> Solution:
    """A solution found whole, marked doubtful where the method may have missed a pattern that counts."""
    seen = _RAREST_SEEN.get(model.study.analysis.method)
    if seen is None or not (sometimes := _sometimes_absent(model, name)):
        return solution
    from scipy import special

    missed, pf = np.array(False), special.ndtr(-abs(solution.beta))
    for variable in sometimes:
        low, high = map(model.joint.at_medians, model.marginals[variable].absent_between())
        rarer = np.minimum(*evaluate([normal.mass(low, high), normal.ndtr(low) + normal.ndtr(-high)], values))
        missed = missed | ((rarer < seen) & (rarer > _NEGLIGIBLE * pf))
    status = np.where(missed & (solution.status == Status.OK), Status.DOUBTFUL, solution.status)
    return replace(solution, status=status.astype(np.uint8))


@functools.lru_cache(maxsize=256)
def patterns_of(model: Model, name: str) -> list[Pattern]:
    """The patterns of a margin, or of a system of margins. None if it is solved whole."""
    joint, study = model.joint, model.study
    if model.in_pattern or study.analysis.method not in _BY_DESIGN_POINT:
        return []
    if not (sometimes := _sometimes_absent(model, name)):
        return []
    if len(sometimes) > limits.SOMETIMES_ABSENT:
        raise InputError(
            f"this reads {len(sometimes)} variables that are sometimes absent, and {study.analysis.method} "
            f'takes {limits.SOMETIMES_ABSENT}. Set method = "subset" or "monte_carlo".',
            study.source,
            f"limit_states.{name}",
        )
    found = []
    for probability, chosen in joint.patterns(sometimes):
        x = joint.values(chosen)
        images = substitute([state.image(symbol(joint.u[variable])) for variable, state in chosen.items()], x)
        found.append(
            Pattern(
                probability, model.given(x), dict(zip(map(joint.u.__getitem__, chosen), images, strict=True))
            )
        )
    return found


def solve_patterns(patterns: list[Pattern], values: Values, solve: Callable[[Model], Solution]) -> Solution:
    """`solve` gives the limit state's solution in one pattern. The likeliest gives the design point."""
    from scipy import special

    solutions = [solve(pattern.model) for pattern in patterns]
    probabilities = evaluate([pattern.probability for pattern in patterns], values)
    shape = np.broadcast_shapes(*(p.shape for p in probabilities), *(s.beta.shape for s in solutions))

    def stacked(arrays: list[np.ndarray]) -> np.ndarray:
        return np.stack([np.broadcast_to(array, shape) for array in arrays])

    weights, betas = stacked(probabilities), stacked([s.beta for s in solutions])
    statuses = stacked([s.status for s in solutions])
    with np.errstate(all="ignore"):
        failing, safe = (np.log(weights) + special.log_ndtr(sign * betas) for sign in (-1, 1))
        failing[np.isnan(betas)] = safe[np.isnan(betas)] = -np.inf
        log_pf, log_safe = np.logaddexp.reduce(failing), np.logaddexp.reduce(safe)
        side = np.where(log_pf <= log_safe, 1, -1)
        beta = -side * special.ndtri_exp(np.minimum(log_pf, log_safe))
        # The weight of a pattern bounds what it can add, whatever became of its solution.
        counts = weights > _NEGLIGIBLE * np.exp(np.minimum(log_pf, log_safe))
        shares = np.exp(failing - log_pf)
    beta = np.where((counts & np.isnan(betas)).any(axis=0) | np.isnan(weights).any(axis=0), np.nan, beta)
    status = np.full(shape, Status.OK, np.uint8)
    for worse in WORSENING:
        status[(counts & (statuses == worse)).any(axis=0)] = worse
    extras = {}
    for key in solutions[0].extras:
        parts = stacked([solution.extras[key] for solution in solutions])
        # The patterns' samples are the same numbers, so their errors are added in full.
        by = shares if key == "pf_cov" else weights
        extras[key] = np.where(np.isnan(beta), np.nan, np.where(by > 0, by * parts, 0).sum(axis=0))
    likeliest = np.where(side > 0, failing, safe).argmax(axis=0)
    points = [_point(*pair, values, side) for pair in zip(patterns, solutions, strict=True)]
    u = {
        name: np.take_along_axis(
            stacked([point.get(name, np.zeros(())) for point in points]), likeliest[None], 0
        )[0]
        for name in dict.fromkeys(name for solution in solutions for name in solution.alpha)
        | dict.fromkeys(patterns[0].images)
    }
    if not any(solution.alpha for solution in solutions) and any(
        np.isnan(s.distance).all() for s in solutions
    ):
        return Solution(beta, status, np.full((), np.nan), {}, extras)
    length = np.sqrt(sum(part * part for part in u.values()))
    settled = ~np.isfinite(beta)
    alpha = {
        name: np.where(settled, 0, side * part / np.where(length == 0, 1, length)) for name, part in u.items()
    }
    return Solution(beta, status, np.where(settled, beta, side * length), alpha, extras)


def _point(pattern: Pattern, solution: Solution, values: Values, side: np.ndarray) -> dict[str, np.ndarray]:
    """The pattern's likeliest point on the rarer side of the limit state: its median, if that lies there."""
    distance = np.where(np.isinf(solution.distance), 0, side * np.maximum(side * solution.distance, 0))
    u = {name: distance * solution.alpha.get(name, 0.0) for name in pattern.model.joint.u.values()}
    return u | dict(
        zip(pattern.images, evaluate(list(pattern.images.values()), {**values, **u}), strict=True)
    )
