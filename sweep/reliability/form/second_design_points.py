"""A cheap test for a second design point.

A variable with a heavy tail hardly moves g near the median, so a search walks past it, and yet far out
it may bring failure alone. So may a few minor variables together, such as a short coating life and fast
corrosion. They are probed well short of the design point's tangent plane. A probe that is already beyond
the limit state is worth another search.
"""

from collections.abc import Sequence

import numpy as np

from sweep.formula.graph import Array, Node, lift, substitute

_ALONE, _TOGETHER = 1.2, 0.95  # how far a probe moves a variable, in betas
_SHORT = 0.85  # but it goes no more than this share of the way to the tangent plane
_MINOR = 0.35  # the alpha of a minor variable is smaller
_MOST_VARIABLES = 40  # that are probed alone: the graph grows with their square


def together(beta: Array, alpha: Sequence[Array], lean: Sequence[Array]) -> list[Array]:
    """The probe that moves every minor variable, each by the sign of `lean` towards the limit state."""
    minor = [abs(share) < _MINOR for share in alpha]
    total = sum(np.where(small, abs(share), 0) for small, share in zip(minor, alpha, strict=True))
    reach = beta * (_SHORT / np.maximum(total, _SHORT / _TOGETHER))
    return [
        np.where(small, np.where(way < 0, -reach, reach), 0) for small, way in zip(minor, lean, strict=True)
    ]


def probes(beta: Array, alpha: Sequence[Array]) -> list[list[Array]]:
    """The minor variables together, then each variable alone."""
    points = [together(beta, alpha, alpha)]
    for axis, share in enumerate(alpha if len(alpha) <= _MOST_VARIABLES else ()):
        reach = np.where(share < 0, -beta, beta) * (_SHORT / np.maximum(abs(share), _SHORT / _ALONE))
        points.append([reach if other == axis else 0 for other in range(len(alpha))])
    return points


def rivalled(g: Node, names: Sequence[str], beta: Node, alpha: Sequence[Node]) -> Node:
    """Whether any probe lies beyond the limit state."""
    crossed = lift(0)
    for point in probes(beta, alpha):
        crossed = crossed | (beta * substitute([g], dict(zip(names, point, strict=True)))[0] < 0)
    return crossed
