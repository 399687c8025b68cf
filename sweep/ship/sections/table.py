"""A midship section's table of members: read, and refused by row and column where it is impossible."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.formula.graph import Array

# Breadth and thickness of each part of a member.
PARTS = (
    ("plate_width", "plate_thickness"),
    ("web_height", "web_thickness"),
    ("flange_width", "flange_thickness"),
)
SCANTLINGS = tuple(name for part in PARTS for name in part)
REGIONS = ("deck", "side", "bottom", "inner_bottom")
_CLASSES = {"corrosion_class": 12, "coating_class": 6}


class Members:
    """The rows of a section table, for one side of the ship. Each row is `count` like stiffened plates."""

    def __init__(self, table: Any) -> None:
        if not hasattr(table, "numbers") and not hasattr(table, "keys"):
            raise InputError("the first argument must be a section's table: name one under [tables].")
        self.table = table
        # Stiffeners' columns are needed even when empty, or a misspelt one would drop its steel in silence.
        if missing := [name for name in ("z", "count", *SCANTLINGS) if name not in table]:
            raise InputError(
                f"a section's table needs the column{'s' * (len(missing) > 1)} {', '.join(missing)}. "
                "Check the headings. Where there is no web or flange, leave its cells empty.",
                getattr(table, "file", None),
            )
        self._known: dict[str, np.ndarray] = {}
        self.z = self._read("z", lambda z: (z >= -1) & (z <= 100), "a height above the keel, in m", "m")
        self.count = self._read("count", lambda n: (n > 0) & (n < 1e6), "above zero")
        for breadth, thickness in PARTS:
            blank = None if breadth == "plate_width" else 0.0  # a plate need have no stiffener
            for name, low, high in ((breadth, 10, 1e5), (thickness, 1, 500)):
                rule = f"from {low:g} to {high:g} mm" + (
                    "" if blank is None else ", or 0 where there is none"
                )
                values = self._known[name] = self.column(name, units="mm", default=blank)
                self.check(name, ((values >= low) & (values <= high)) | (values == blank), rule)
            for name, other in ((breadth, thickness), (thickness, breadth)):
                self.check(name, (self[name] > 0) | (self[other] == 0), f"above zero, since {other} is")
        self.check(
            "web_height", (self["web_height"] > 0) | (self["flange_width"] == 0), "above zero under a flange"
        )
        for name, last in _CLASSES.items():
            if name in table:
                self._known[name] = self.column(name)
                self.check(name, np.isin(self[name], range(1, last + 1)), f"one of the classes 1 to {last}")
        for name in ("rate_mean", "rate_cov", "coating_mean", "coating_cov", "pitting_mean", "pitting_cov"):
            if name in table:
                self._read(name, lambda value: (value >= 0) & (value < np.inf), "zero or more")
        self.effectiveness = np.ones(len(self.z))
        if "effectiveness" in table:
            self.effectiveness = self._read(
                "effectiveness", lambda e: (e >= 0) & (e <= 1), "from 0 to 1", None, 1.0
            )
        carrying = self.z[self.effectiveness > 0]
        if len(np.unique(carrying)) < 2:
            raise self._error("a section needs load-carrying members at two heights at least.", None, "z")
        self.keel, self.deck = carrying.min(), carrying.max()

    def __getitem__(self, name: str) -> np.ndarray:
        return self._known[name] if name in self._known else self.column(name)

    def column(self, name: str, *, units: str | None = None, default: float | None = None) -> np.ndarray:
        if hasattr(self.table, "numbers"):
            return self.table.numbers(name, units=units, default=default)
        try:
            values = np.asarray(self._cells(name), dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"the column {name!r} must hold numbers: {error}") from None
        return values if default is None else np.where(np.isnan(values), default, values)

    def or_by_class(self, name: str, classes: str, look_up: Callable[[Array], Array]) -> np.ndarray:
        """The table's own column of statistics, or else the published ones for its classes."""
        return self[name] if name in self.table else look_up(self[classes])

    def regions(self) -> np.ndarray:
        """Each row's place in `REGIONS`. Without that column, the outer 5% of the depth are the flanges."""
        if "region" not in self.table:
            edge = 0.05 * (self.deck - self.keel)
            return np.where(self.z >= self.deck - edge, 0, np.where(self.z <= self.keel + edge, 2, 1))
        written = self.table.labels("region") if hasattr(self.table, "labels") else self._cells("region")
        names = ["_".join(str(name).casefold().replace("-", " ").split()) for name in written]
        for row, name in enumerate(names):
            if name not in REGIONS:
                raise self._error(f"{name[:40]!r} is not a region.{suggest(name, REGIONS)}", row, "region")
        regions = np.array([REGIONS.index(name) for name in names])
        for at, name in enumerate(REGIONS[:3]):
            if not self.effectiveness[regions == at].any():
                raise self._error(
                    f"no load-carrying member is in the region {name!r}. Name one.", None, "region"
                )
        return regions

    def check(self, name: str, valid: np.ndarray, rule: str) -> None:
        if not valid.all():
            row = int(np.argmin(valid))
            raise self._error(f"{self[name][row]:g} is impossible. It must be {rule}.", row, name)

    def _read(
        self,
        name: str,
        valid: Callable[[np.ndarray], np.ndarray],
        rule: str,
        units: str | None = None,
        default: float | None = None,
    ) -> np.ndarray:
        self._known[name] = self.column(name, units=units, default=default)
        self.check(name, valid(self[name]), rule)
        return self[name]

    def _cells(self, name: str) -> list[Any]:
        if name not in self.table:
            raise InputError(f"the table needs a column {name!r}.")
        return list(self.table[name])

    def _error(self, message: str, row: int | None, column: str) -> InputError:
        if hasattr(self.table, "error"):
            return self.table.error(message, row, column)
        return InputError(message, key=("" if row is None else f"row {row + 1}, ") + f"column {column!r}")
