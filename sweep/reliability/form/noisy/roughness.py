"""Whether the values of a user's function are rounded or noisy, and by how much."""

import numpy as np

from sweep.formula.graph import Node, ordered
from sweep.formula.kernel import Kernel
from sweep.formula.outside import outside_calls
from sweep.reliability.problem import Problem, Surface

# Distances are in standard normal space. They are uneven, so that no stair's width divides them all.
_STATIONS = np.array([0.013, 0.11, 0.223, 0.317])
_LINE = np.array([-0.5, -0.391, -0.247, -0.133, 0, 0.119, 0.263, 0.379, 0.5])
_TINY = 1e-6
_NEAR, _WIDE = 0.25, 2.0  # a stair wider than the first hides from the line; the second spans most variables

# Both are shares of the function's slope.
_JITTER = 1e-9  # with more, the search's own differences are too rough for it to converge
_MISMATCH = 1e-4  # well above what rounding does to a slope over `_TINY`
_FELT = 1e-6  # of the value. A smaller change over the wide range is no stair.


def rough_calls(surface: Surface) -> list[Node]:
    """The outermost calls of users' functions on random values."""
    random = frozenset(surface.names)
    calls = {node for node in outside_calls([surface.g]) if node.symbols & random}
    return [node for node in ordered([surface.g], stop=calls.__contains__) if node in calls]


def values_at(problem: Problem, u: np.ndarray) -> np.ndarray:
    """(calls, cases, points), at (dim, cases, points)."""
    return problem.run(problem.surface.made(_values), u)


def is_noisy(problem: Problem, centre: np.ndarray) -> np.ndarray:
    """For each case, whether tiny steps near `centre` misjudge any call's slope. A kink or two may pass.

    Between two points of a smooth function, the mean slope lies between the slopes at the ends, unless it
    has an inflection there. On a staircase it never does.
    """
    along = (_STATIONS[:, None] + _TINY * np.array([-1, 0, 1])).ravel()
    values = _on_line(problem, centre, along)
    before, level, after = (values[..., start::3] for start in range(3))
    slopes, means = (after - before) / (2 * _TINY), np.diff(level) / np.diff(_STATIONS)
    scale, digits = abs(means).max(axis=2, keepdims=True), 16 * np.spacing(abs(level))
    jitters = abs(before - 2 * level + after) > _JITTER * scale + digits
    ends = np.stack([slopes[..., :-1], slopes[..., 1:]])
    off = np.maximum(means - ends.max(axis=0), ends.min(axis=0) - means)
    misjudged = off > _MISMATCH * scale + digits[..., 1:] / _TINY
    noisy = jitters.any(axis=2) | (misjudged.sum(axis=2) >= 2) | (_stairs(problem, centre, _TINY) > 0)
    return np.asarray(noisy.any(axis=0))


def noise(problem: Problem, centre: np.ndarray) -> np.ndarray:
    """(calls, cases): how far a value near `centre` may be off. For a staircase, that is half a stair.

    It comes from the scatter of nine values about a cubic, as in Moré and Wild's estimate from differences.
    """
    powers = np.vander(_LINE, 4)
    leftover = np.eye(len(_LINE)) - powers @ np.linalg.pinv(powers)
    values = _on_line(problem, centre, _LINE)
    residuals = ((values - values[..., :1])[..., None, :] * leftover).sum(axis=-1)
    spread = np.sqrt((residuals**2).sum(axis=-1) / (len(_LINE) - 4))
    return np.fmax(2 * spread, _stairs(problem, centre, _NEAR) / 2)


def _on_line(problem: Problem, centre: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The calls' values along a line on which every variable moves, each at its own rate."""
    rates = 0.6 + 0.4 * (np.arange(problem.dim) * 0.618034 % 1)
    return values_at(problem, centre[:, :, None] + rates[:, None, None] * along)


def _stairs(problem: Problem, centre: np.ndarray, near: float) -> np.ndarray:
    """(calls, cases): the highest stair in any argument that is wider than `near`, or 0.

    That is how a program looks that reads whole millimetres: level here, and other on both sides.
    """
    heights = []
    for index, node in enumerate(problem.surface.made(rough_calls)):
        kernel = problem.surface.made(_arguments, index)
        here = problem.run(kernel, centre)
        axes = np.hstack([np.eye(problem.dim), -np.eye(problem.dim)])[:, None, :]
        around = problem.run(kernel, centre[:, :, None] + _WIDE * axes)
        ranges = np.stack([around.min(axis=2), around.max(axis=2)], axis=2) - here[:, :, None]
        moving = [at for at, arg in enumerate(node.args) if not arg.symbols.isdisjoint(problem.names)]
        level = node.value(*here)
        found = [_stair(node, here, level, at, ranges[at], near) for at in moving]
        heights.append(np.max(found, axis=0))
    return np.array(heights)


def _stair(
    node: Node, here: np.ndarray, level: np.ndarray, at: int, ends: np.ndarray, near: float
) -> np.ndarray:
    def changes(cases: np.ndarray | slice, reach: float) -> np.ndarray:
        moved = list(here[:, cases, None])
        moved[at] = moved[at] + ends[cases] * (reach / _WIDE)
        return abs(node.value(*moved) - level[cases, None])

    height = np.zeros(len(level))
    close = changes(slice(None), near)
    if len(flat := np.flatnonzero((close == 0).any(axis=1))):
        far = changes(flat, _WIDE)
        both = (far > _FELT * abs(level[flat, None])).all(axis=1)
        steps = np.hstack([close[flat], changes(flat, _WIDE / 2), far])
        height[flat] = np.where(both, np.where(steps > 0, steps, np.inf).min(axis=1), 0)
    return height


def _values(surface: Surface) -> Kernel:
    return Kernel(surface.made(rough_calls), compiled=False)


def _arguments(surface: Surface, index: int) -> Kernel:
    return Kernel(surface.made(rough_calls)[index].args, compiled=False)
