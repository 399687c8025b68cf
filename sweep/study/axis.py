"""One dimension of a study's grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of the grid. `columns` gives each symbol that it sets, one float per label.

    A column is named after its parameter. Those with a dot in their name are the graphs' own business:
    they serve levels that give formulas, and a parameter that is solved for. Text labels have dtype object.
    """

    name: str
    kind: Literal["numeric", "levels", "table", "sampled"]
    labels: np.ndarray
    columns: Mapping[str, np.ndarray]
    units: str | None = None
    base_count: int | None = None  # of a sampled axis: rows are A, B, then A with one column of B each

    def __len__(self) -> int:
        return len(self.labels)
