"""What every method is told, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np


class Status(IntEnum):
    PENDING = 0
    OK = 1
    NOT_CONVERGED = 2
    INVALID_INPUT = 3
    DOUBTFUL = 4
    CALL_FAILED = 5  # a user's function or program raised an error


WORSENING = (Status.DOUBTFUL, Status.NOT_CONVERGED, Status.INVALID_INPUT, Status.CALL_FAILED)
"""A system takes the last of these that any member has."""


def named_counts(counts: Sequence[int]) -> dict[str, int]:
    """Counts by the name of their status. Few studies can meet `call_failed`, so only those list it."""
    return {code.name.lower(): counts[code] for code in Status if counts[code] or code != Status.CALL_FAILED}


@dataclass(frozen=True)
class Options:
    target_cov: float = 0.05
    max_samples: int | None = None  # None: the method's own default
    seed: int = 0
    points: str = "random"  # of monte_carlo
    sorm_formula: str = "tvedt"


@dataclass(frozen=True, eq=False)
class Result:
    """One entry per case. pf is always Φ(−beta)."""

    beta: np.ndarray
    status: np.ndarray  # uint8
    # The most likely failure point in the problem's standard normal space, as a unit vector of shape
    # (dim, cases) and a signed distance along it. None where the method has none; NaN for single cases.
    alpha: np.ndarray | None = None
    distance: np.ndarray | None = None
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # such as pf_cov
