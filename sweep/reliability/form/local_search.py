"""The local search for a design point, written once as a graph and run over all cases together.

It is the Hasofer–Lind–Rackwitz–Fiessler iteration with a line search. Each step evaluates one trial
point: a worse or undefined one halves the step, a better one becomes the base of the next. Along the
surface the step is scaled by the curvature seen in the last one (Barzilai–Borwein).
"""

from collections.abc import Callable, Sequence

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, Node, lift, substitute, symbol, where
from sweep.formula.kernel import Compile, Kernel
from sweep.reliability.form.second_design_points import rivalled
from sweep.reliability.problem import Problem, Surface, inner

# On the distance to the next iterate in standard normal space, relative to 1 + |beta|. The answer is that
# next iterate, and the error in beta is of second order in it.
_TOLERANCE = 5e-6
_MAX_STEPS = 300  # only bounds the work on a search that is lost
QUICK_STEPS = 12  # about twice what a smooth limit state needs
_ROUGH_SLACK = 10  # times the tolerance, which is as close as single precision reliably comes
_LEAST_SIGNED = 0.01  # a rough beta nearer zero does not settle which side the median is on
_PROGRESS = 0.8  # the residual must fall to this share for that alone to count
_FIRST_STEP = 4  # at most: few design points lie further. Later steps may triple the radius
# The share of a step along the surface that is taken. Its ends suit a sharp tip and a nearly spherical
# surface. It recovers more slowly than it is halved, so that it cannot cycle.
_RELAXATIONS, _RECOVERY = (1e-4, 4), 1.5
_STUCK = 1e-10  # a step this short moves nothing that the tolerance could see
SEARCH_ERROR = 1e-4  # in beta: twenty times the tolerance, so more is never the search's own doing
_WRONG_SIDE = 1e-6  # a beta of the wrong sign by less than this is a zero with rounding on it
_CLOSE_HALVINGS = 18  # take the bracket of a slow search to under 1e-9 of beta

Test = Callable[[Node, Sequence[Node], Node], Node]
"""Of a design point, from beta, alpha and one over the length of the gradient."""


def search_from(
    problem: Problem, start: np.ndarray, side: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Beta, or NaN, and alpha. `side` is the sign that beta must have: that of g at the median."""
    if problem.surface.search:  # noisy values need one of their own
        return problem.surface.search(problem, start, side)
    out = problem.run(problem.surface.made(_plain), None, **problem.named("start", start))
    beta, steps, alpha = out[0], out[1], out[2:]
    if side is not None:
        beta[beta * side < -_WRONG_SIDE] = np.nan  # the far shore of a failure region
    slow = np.flatnonzero((steps > QUICK_STEPS) & ~np.isnan(beta))
    if len(slow):
        beta[slow] = crossing(
            problem.take(slow), beta[slow], alpha[:, slow], SEARCH_ERROR * (1 + abs(beta[slow]))
        )
    return beta, alpha


def crossing(problem: Problem, beta: np.ndarray, alpha: np.ndarray, within: Array) -> np.ndarray:
    """Where g changes sign, close to beta, or NaN: a slow search may end where g only touches zero."""
    low, high = beta - within, beta + within
    crosses = (problem.value(alpha * low) > 0) & (problem.value(alpha * high) <= 0)
    for _ in range(_CLOSE_HALVINGS):
        middle = (low + high) / 2
        safe = problem.value(alpha * middle) > 0
        low, high = np.where(safe, middle, low), np.where(safe, high, middle)
    return np.where(crosses, high, np.nan)


def _plain(surface: Surface) -> Kernel:
    return search_kernel(surface.g, surface.names, surface.compiled)


def search_kernel(
    g: Node,
    names: Sequence[str],
    compiled: Compile,
    rough_from: np.ndarray | None = None,
    test: Test | None = None,
) -> Kernel:
    """Reads a start under "start NAME" for each name. Gives beta (NaN if lost), the steps taken, and alpha.

    With `rough_from`, it takes a few steps from that point in single precision, twice as fast. It then gives
    only a rough beta (0 if its sign is unsure, or the design point may have a rival), a better start, and the
    outcome of any `test`.
    """
    rough = rough_from is not None
    starts = [symbol(f"start {name}") for name in names] if rough_from is None else list(rough_from)
    u = [symbol(name) for name in names]
    base, base_off = ([symbol(f"{kind} {name}") for name in names] for kind in ("last base", "last offset"))
    merit, penalty, residual, steps = (
        symbol(f"last {name}") for name in ("merit", "penalty", "residual", "step")
    )

    slopes = gradient(g, names)
    inverse = 1 / np.sqrt(inner(slopes, slopes))
    alpha = [-slope * inverse for slope in slopes]
    gap, along, radius2 = g * inverse, inner(alpha, u), inner(u, u)
    beta = along + gap
    off = [x - along * a for x, a in zip(u, alpha, strict=True)]
    off2 = inner(off, off)
    remaining = gap * gap + off2
    usable = (remaining < np.inf) & (inverse > 0)
    converged = usable & (remaining <= (_TOLERANCE * (_ROUGH_SLACK if rough else 1) * (1 + abs(beta))) ** 2)
    # A falling residual also counts: near the answer the merit alone turns good steps down.
    better = usable & (
        (steps == 0) | (0.5 * radius2 + penalty * abs(g) < merit) | (remaining < _PROGRESS * residual)
    )

    last_relax = symbol("last relaxation")
    moved = [x - b for x, b in zip(u, base, strict=True)]
    turned = [o - b for o, b in zip(off, base_off, strict=True)]
    across = inner(moved, alpha)
    agreement = inner(moved, turned) - across * inner(turned, alpha)
    sideways = (4 * across * across < inner(moved, moved)) & (agreement > 0)
    relax = where(sideways, np.clip(agreement / inner(turned, turned), *_RELAXATIONS), last_relax)
    radius = np.sqrt(radius2)
    length = np.sqrt(gap * gap + relax * relax * off2)
    shrink = np.minimum((_FIRST_STEP + 2 * radius) / length, 1)
    weight = (2 * radius + shrink * length) * inverse
    if not rough:  # a slow search may be going in circles, which a penalty that never falls prevents
        weight = where(steps > QUICK_STEPS, np.maximum(weight, penalty), weight)
    forward, inward = shrink * gap, shrink * relax
    record = where(steps > QUICK_STEPS, np.minimum(remaining, residual), remaining)

    state: dict[str, tuple[Array, Array]] = {
        merit.value: (0, where(better, 0.5 * radius2 + weight * abs(g), merit)),
        penalty.value: (0, where(better, weight, penalty)),
        residual.value: (0, where(better, record, residual)),
        last_relax.value: (1, where(better, np.minimum(_RECOVERY * relax, 1), 0.5 * last_relax)),
        steps.value: (0, steps + 1),
    }
    for start, x, a, o, b, last_off, m in zip(starts, u, alpha, off, base, base_off, moved, strict=True):
        state[x.value] = (start, x + where(better, forward * a - inward * o, -0.5 * m))
        state[b.value] = (start, where(better, x, b))
        state[last_off.value] = (0, where(better, o, last_off))
    if rough:
        guess = [where(converged, beta * a, start) for start, a in zip(starts, alpha, strict=True)]
        # Most of the first step is the same for every case, and so is worked out before the loop.
        nexts = [lift(then) for _, then in state.values()]
        seconds = substitute(nexts, {name: first for name, (first, _) in state.items()})
        state = dict(zip(state, zip(seconds, nexts, strict=True), strict=True))
        median = substitute([g], dict.fromkeys(names, 0))[0]
        plain = (
            converged & (beta * median > 0) & (abs(beta) > _LEAST_SIGNED) & ~rivalled(g, names, beta, alpha)
        )
        return Kernel(
            [where(plain, beta, 0), *guess, *([plain & test(beta, alpha, inverse)] if test else [])],
            compiled,
            state,
            converged | (steps >= QUICK_STEPS),
            rough,
        )
    stuck = ~better & (inner(moved, moved) < _STUCK**2)
    outputs = [where(converged, beta, np.nan), steps, *alpha]
    return Kernel(outputs, compiled, state, converged | stuck | (steps >= _MAX_STEPS))
