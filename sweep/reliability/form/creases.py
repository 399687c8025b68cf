"""Design points on a crease inside a called function, such as where a hull's peak moment changes element.

The slope jumps there, so the usual search steps from side to side for ever. This one takes its slopes from
points far enough apart to round the crease off, and its values from the function itself.
"""

import numpy as np

from sweep.formula.graph import ordered
from sweep.reliability.form.local_search import crossing
from sweep.reliability.problem import Problem, Surface, inner

_APART = 0.05  # in standard deviations, each way
_SETTLED = 2e-3  # the distance left to go; beta's error is of second order in it
_LONGEST_STEP = 3
_STEPS = 80


def creased(surface: Surface) -> bool:
    """Whether a function of random values says, by its attribute `creased`, that it has creases."""
    random = (node for node in ordered([surface.g]) if not node.symbols.isdisjoint(surface.names))
    return any(getattr(node.value, "creased", False) for node in random)


def on_crease(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Beta and alpha, or NaN."""
    dim, size = problem.dim, problem.size
    stencil = _APART * np.hstack([np.zeros((dim, 1)), np.eye(dim), -np.eye(dim)])
    u, last_off, alpha = np.zeros((3, dim, size))
    beta, relax, going = np.full(size, np.nan), np.ones(size), np.arange(size)
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            here = u[:, going]
            g = problem.take(going).value(here[:, :, None] + stencil[:, None]).T
            slopes = (g[1 : dim + 1] - g[dim + 1 :]) / (2 * _APART)
            length = np.sqrt(inner(slopes, slopes))
            way, gap = -slopes / length, g[0] / length
            off = here - inner(way, here) * way
            left = np.sqrt(gap**2 + inner(off, off))
            alpha[:, going], beta[going] = way, np.where(left <= _SETTLED, inner(way, here) + gap, np.nan)
            overshot = inner(off, last_off[:, going]) < 0
            relax[going] = np.minimum(relax[going] * np.where(overshot, 0.5, 1.2), 1)
            u[:, going] += (gap * way - relax[going] * off) * np.minimum(_LONGEST_STEP / left, 1)
            last_off[:, going] = off
            going = going[left > _SETTLED]
            if not len(going):
                break
    return crossing(problem, beta, alpha, 5 * _SETTLED), alpha
