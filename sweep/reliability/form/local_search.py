"""The local search for a design point, written once as a graph and run over all cases together.

It is the Hasofer–Lind–Rackwitz–Fiessler iteration with a line search. Each step evaluates one trial
point: a worse or undefined one halves the step, a better one becomes the base of the next. Along the
surface the step is scaled by the curvature seen in the last one (Barzilai–Borwein).
"""

from collections.abc import Sequence

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, Node, substitute, symbol, where
from sweep.formula.kernel import Kernel
from sweep.reliability.form.second_design_points import rivalled

# On the distance to the next iterate in standard normal space, relative to 1 + |beta|. The answer is that
# next iterate, and the error in beta is of second order in it.
_TOLERANCE = 5e-6
_MAX_STEPS = 300
QUICK_STEPS = 12


def _dot(a: Sequence[Array], b: Sequence[Array]) -> Array:
    return sum(x * y for x, y in zip(a, b, strict=True))


def search_kernel(g: Node, names: Sequence[str], compiled: bool, rough: bool = False) -> Kernel:
    """Reads a start under "start NAME" for each name. Gives beta (NaN if lost), the steps taken, and alpha.

    If `rough`, it takes a few steps in single precision, twice as fast. It then gives only the sign
    of g at the median (0 if that is unsure, or the design point may have a rival) and a better start.
    """
    u = [symbol(name) for name in names]
    base, base_off = ([symbol(f"{kind} {name}") for name in names] for kind in ("last base", "last offset"))
    merit, penalty, residual, steps = (
        symbol(f"last {name}") for name in ("merit", "penalty", "residual", "step")
    )

    slopes = gradient(g, names)
    inverse = 1 / np.sqrt(_dot(slopes, slopes))
    alpha = [-slope * inverse for slope in slopes]
    gap, along, radius2 = g * inverse, _dot(alpha, u), _dot(u, u)
    beta = along + gap
    off = [x - along * a for x, a in zip(u, alpha, strict=True)]
    off2 = _dot(off, off)
    remaining = gap * gap + off2
    usable = (remaining < np.inf) & (inverse > 0)
    converged = usable & (remaining <= (_TOLERANCE * (10 if rough else 1) * (1 + abs(beta))) ** 2)
    # A falling residual also counts: near the answer the merit alone turns good steps down.
    better = usable & (
        (steps == 0) | (0.5 * radius2 + penalty * abs(g) < merit) | (remaining < 0.8 * residual)
    )

    last_relax = symbol("last relaxation")
    moved = [x - b for x, b in zip(u, base, strict=True)]
    turned = [o - b for o, b in zip(off, base_off, strict=True)]
    across = _dot(moved, alpha)
    agreement = _dot(moved, turned) - across * _dot(turned, alpha)
    sideways = (4 * across * across < _dot(moved, moved)) & (agreement > 0)
    relax = where(sideways, np.clip(agreement / _dot(turned, turned), 1e-4, 4), last_relax)
    radius = np.sqrt(radius2)
    length = np.sqrt(gap * gap + relax * relax * off2)
    shrink = np.minimum((4 + 2 * radius) / length, 1)
    weight = (2 * radius + shrink * length) * inverse
    if not rough:  # a slow search may be going in circles, which a penalty that never falls prevents
        weight = where(steps > QUICK_STEPS, np.maximum(weight, penalty), weight)
    forward, inward = shrink * gap, shrink * relax
    record = where(steps > QUICK_STEPS, np.minimum(remaining, residual), remaining)

    state: dict[str, tuple[Array, Array]] = {
        merit.value: (0, where(better, 0.5 * radius2 + weight * abs(g), merit)),
        penalty.value: (0, where(better, weight, penalty)),
        residual.value: (0, where(better, record, residual)),
        last_relax.value: (1, where(better, np.minimum(1.5 * relax, 1), 0.5 * last_relax)),
        steps.value: (0, steps + 1),
    }
    for name, x, a, o, b, last_off, m in zip(names, u, alpha, off, base, base_off, moved, strict=True):
        start = symbol(f"start {name}")
        state[name] = (start, x + where(better, forward * a - inward * o, -0.5 * m))
        state[b.value] = (start, where(better, x, b))
        state[last_off.value] = (0, where(better, o, last_off))
    if rough:
        guess = [where(converged, beta * a, state[name][0]) for name, a in zip(names, alpha, strict=True)]
        median = substitute([g], dict.fromkeys(names, 0))[0]
        plain = converged & (beta * median > 0) & (abs(beta) > 0.01) & ~rivalled(g, names, beta, alpha)
        return Kernel(
            [where(plain, np.sign(beta), 0), *guess],
            compiled,
            state,
            converged | (steps >= QUICK_STEPS),
            rough,
        )
    stuck = ~better & (_dot(moved, moved) < 1e-20)
    outputs = [where(converged, beta, np.nan), steps, *alpha]
    return Kernel(outputs, compiled, state, converged | stuck | (steps >= _MAX_STEPS))
