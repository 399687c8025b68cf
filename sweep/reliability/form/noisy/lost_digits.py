"""Formulas that use up the sixteen digits of a number, as 1 − p^(1/n) does far out in the tail.

Each operation rounds its result by up to one part in 10¹⁶, and the derivative of g with respect to that
result says what becomes of it. Their sum is a bound on the error of g.
"""

import functools
import operator

import numpy as np

from sweep.formula.derivative import adjoints
from sweep.formula.graph import Node, apply, lift, ordered, rewrite, symbol
from sweep.formula.kernel import Kernel
from sweep.formula.operations import Lookup, Polynomial
from sweep.reliability.problem import Problem, Surface, inner
from sweep.reliability.result import Result

_HARMFUL = 0.005  # in standard normal space. The slopes are then rough too, which does as much again.
_FAINT = 1e-9  # ordinary formulas stay below 1e-13
_SAMPLE = 128  # cases of a large block that are looked at first
_STRAY = 8.0  # in squared distance beyond beta: a region further out has under 2% of the probability
_LEAST_SPREAD = 1e-6  # of a call's value, since its slopes are not taken
_GOLDEN = 0.6180339887  # its multiples fall into step with no axis
_SATURATING = ("ndtr", "power", "exp", "cos", "add", "subtract")  # which can round to exactly 1
_EXACT = ("symbol", "where", "minimum", "maximum", "negative", "absolute", "require", "floor")


def spoilt(problem: Problem, result: Result, sampled: bool) -> np.ndarray:
    """The places of the cases whose answer rounding has had a hand in.

    A large block is examined whole only if a sample, with the extremes of beta, shows the faintest trace.
    """
    beta = result.beta
    if problem.size > 2 * _SAMPLE and not sampled:
        ends = np.array([beta.argmax(), beta.argmin()])
        if not np.isfinite(beta[ends]).all():
            known = np.where(np.isfinite(beta), beta, 0)
            ends = np.array([known.argmax(), known.argmin()])
        spread = (np.arange(_SAMPLE) * _GOLDEN % 1 * problem.size).astype(np.intp)
        if not (_blur(problem, result, np.r_[spread, ends]) > _FAINT).any():
            return ends[:0]
    cases = np.flatnonzero(np.isfinite(beta))
    harmed = _blur(problem, result, cases) > _HARMFUL
    return cases[harmed | _false_region(problem.take(cases), beta[cases]) if sampled else harmed]


def _blur(problem: Problem, result: Result, cases: np.ndarray) -> np.ndarray:
    """How far rounding can move the limit state at the design point, or at the median if there is none."""
    point = np.zeros((problem.dim, len(cases)))
    if result.alpha is not None and result.distance is not None:
        with np.errstate(invalid="ignore"):
            point = np.nan_to_num(result.alpha[:, cases] * result.distance[cases], posinf=0, neginf=0)
    _, blur, collapsed = _measure(problem.take(cases), point)
    return np.where(collapsed != 0, np.inf, blur)


def _false_region(problem: Problem, beta: np.ndarray) -> np.ndarray:
    """Whether a sampler could meet failure that only comes of a number's having been rounded to 1."""
    axes = np.hstack([np.eye(problem.dim), -np.eye(problem.dim)])[:, None, :]
    g, _, collapsed = _measure(problem, axes * np.sqrt(beta**2 + _STRAY)[:, None])
    return np.asarray(((collapsed != 0) & (np.where(beta[:, None] < 0, -g, g) < 0)).any(axis=1))


def _measure(problem: Problem, u: np.ndarray) -> np.ndarray:
    kernel, calls = problem.surface.made(_kernels)
    values = {f"called {index}": row for index, row in enumerate(problem.run(calls, u))}
    return problem.run(kernel, u, **values)


def _kernels(surface: Surface) -> tuple[Kernel, Kernel]:
    """One for g, its blur and its collapse. One for the values of calls, whose slopes would be dear."""
    random = frozenset(surface.names)

    def dear(node: Node) -> bool:
        cheap = node.op != "call" or isinstance(node.value, Lookup | Polynomial)
        return not cheap and not node.symbols.isdisjoint(random)

    calls = [node for node in ordered([surface.g], stop=dear) if dear(node)]
    called = {node: symbol(f"called {index}") for index, node in enumerate(calls)}
    (g,) = rewrite([surface.g], lambda node, _: called.get(node), stop=dear)
    weights = adjoints(g, [*surface.names, *(node.value for node in called.values())])
    rounded = [(node, weight) for node, weight in weights.items() if node.op not in _EXACT]
    error = np.finfo(float).eps / 2 * sum(abs(apply("chain", weight, node)) for node, weight in rounded)
    slopes = [weights.get(symbol(name), 0) for name in surface.names]
    slopes += [_LEAST_SPREAD * weights.get(node, 0) * node for node in called.values()]
    scale = np.maximum(np.sqrt(lift(inner(slopes, slopes))), abs(g) / 8)
    collapses = [(node == 1) & ~np.isfinite(weight) for node, weight in rounded if node.op in _SATURATING]
    collapsed = functools.reduce(operator.or_, collapses, lift(0))
    return Kernel([g, error / scale, collapsed], compiled=False), Kernel(calls, compiled=False)
