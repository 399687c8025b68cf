"""Design points that lie on a kink or a jump: the nearest point where a branch both holds and fails."""

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import lift, symbol, where
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import PIN, branches
from sweep.reliability.problem import Problem, Surface

_STEPS = 60
_INSIDE = 1e-6  # how far within both boundaries the point is put


def _constraints(surface: Surface) -> Kernel:
    found, gap = surface.made(branches), lift(0)
    for number, own in enumerate(found.gaps):
        gap = where(symbol(PIN) == number, own, gap)
    return Kernel(
        [n for c in (found.pinned, gap) for n in (c, *gradient(c, surface.names))], surface.compiled
    )


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(sum(a * b))  # row by row, so that rounding does not depend on the batch


def _plane(value: np.ndarray, slopes: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """value < 0 linearised at `u`, as normal · u > offset."""
    length = np.sqrt(_dot(slopes, slopes))
    normal = np.where(length > 0, -slopes / length, 0)
    return normal, value / length + _dot(normal, u) + _INSIDE


def _nearest(a: np.ndarray, p: np.ndarray, b: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The shortest u with a · u ≥ p and b · u ≥ q."""
    cosine, p0, q0 = _dot(a, b), np.maximum(p, 0), np.maximum(q, 0)
    both = ((p - cosine * q) * a + (q - cosine * p) * b) / (1 - cosine**2)
    return np.where(p0 * cosine >= q, p0 * a, np.where(q0 * cosine >= p, q0 * b, both))


def corner(problem: Problem, pins: np.ndarray, side: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each case, the point for its branch in `pins`, or NaN. Failing means side × g < 0."""
    kernel, dim = problem.surface.made(_constraints), problem.dim
    found = np.full((dim, problem.size), np.nan)
    active, u = np.arange(problem.size), np.broadcast_to(start, found.shape)
    with np.errstate(all="ignore"):
        for step in range(_STEPS):
            out = problem.take(active).run(kernel, u, **{PIN: pins[active]})
            g = out[: dim + 1] * side[active]
            move = _nearest(*_plane(g[0], g[1:], u), *_plane(out[dim + 1], out[dim + 2 :], u)) - u
            length = np.sqrt(_dot(move, move))
            done = length < 1e-5
            found[:, active[done]] = (u + move)[:, done]
            going = np.flatnonzero(~done & (length < np.inf))
            if not len(going):
                break
            active, u = active[going], (u + move * np.minimum(4 / length, 1 if step < 15 else 0.5))[:, going]
    return found
