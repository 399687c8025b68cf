"""The first and second derivatives of a limit state, by whichever way is cheapest for its graph."""

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import ordered
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import branches
from sweep.reliability.problem import Problem, Surface

_MOST_EXACT = 8000  # nodes times variables, beyond which the Hessian's graph takes too long to compile
_FINE = 1e-5  # the step between exact gradients
WIDE_STEP = 0.2  # between values of an untraced function: it spans the rounding and ripples of a simulation


def derivatives(problem: Problem, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient (dim, cases) and the lower half of the Hessian, row by row (pairs, cases), at `u`."""
    dim, surface = problem.dim, problem.surface
    if surface.made(branches).opaque:
        return _from_values(problem, u)
    if kernel := surface.made(_exact):
        out = problem.run(kernel, u)
        return out[:dim], out[dim:]
    slopes = problem.gradient(u)[1]
    rows = np.array([problem.gradient(u + step)[1] - slopes for step in _FINE * np.eye(dim)[:, :, None]])
    return slopes, (rows + rows.swapaxes(0, 1))[np.tril_indices(dim)] / (2 * _FINE)


def _exact(surface: Surface) -> Kernel | None:
    names = surface.names
    if len(ordered([surface.g])) * len(names) > _MOST_EXACT:
        return None
    slopes = gradient(surface.g, names)
    bends = [bend for i, slope in enumerate(slopes) for bend in gradient(slope, names[: i + 1])]
    return Kernel([*slopes, *bends], surface.compiled)


def _from_values(problem: Problem, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From dim² + dim + 1 values: both ways along each axis, and along the diagonal of each pair."""
    dim, axes = problem.dim, np.eye(problem.dim)
    first, second = np.triu_indices(dim, 1)
    steps = WIDE_STEP * np.hstack([axes, axes[:, first] + axes[:, second]])[:, None]
    above, below = (problem.value(u[:, :, None] + way * steps).T for way in (1, -1))
    bends = (above + below - 2 * problem.value(u)) / WIDE_STEP**2
    hessian = np.empty((dim, dim, problem.size))
    hessian[range(dim), range(dim)] = bends[:dim]
    hessian[second, first] = (bends[dim:] - bends[first] - bends[second]) / 2
    return (above[:dim] - below[:dim]) / (2 * WIDE_STEP), hessian[np.tril_indices(dim)]
