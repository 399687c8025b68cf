"""Failure that begins where a divisor passes through zero, as in R / S − 1. No slope leads there."""

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import divisors
from sweep.reliability.form.multi_start import across, on_surface, searched_from
from sweep.reliability.problem import Problem, Surface, inner

_FARTHEST = 9.0  # a pole beyond this holds less than 1e-19
_SHORT = 0.99  # of the way to a pole, where g is still finite and already has the pole's sign


def poles(problem: Problem) -> np.ndarray:
    """Design points at or before the zero of each divisor's tangent plane, (dim, cases, n), or NaN."""
    rows = problem.run(problem.surface.made(_divisors), np.zeros((problem.dim, 1)))
    rows = rows.reshape(-1, problem.dim + 1, problem.size).transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        points = -rows[0] * rows[1:] / inner(rows[1:], rows[1:])
        points[:, ~(inner(points, points) < _FARTHEST**2)] = np.nan
    if np.isnan(points).all():
        return points[:, :, :0]
    before = np.where(across(problem, _SHORT * points), _SHORT * points, np.nan)
    ends = searched_from(problem, before)
    ends = np.where(inner(ends, ends) < inner(before, before), ends, before)  # a search may leap the pole
    return np.concatenate([on_surface(problem, points), ends], axis=2)


def _divisors(surface: Surface) -> Kernel:
    """Each random factor of a divisor, followed by its gradient."""
    rows = [row for node in divisors(surface) for row in (node, *gradient(node, surface.names))]
    return Kernel(rows, compiled=False)
