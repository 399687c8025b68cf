"""A midship section's table of members: read, and refused by row and column where it is impossible."""

from __future__ import annotations

import functools
import hashlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.errors import InputError, mistyped, suggest
from sweep.formula.graph import Array
from sweep.ship.given_tables import as_table
from sweep.ship.sections.rows import PARTS, SCANTLINGS, SPANS, YIELDS, Rows, layers_of
from sweep.ship.strength.collapse.curves import KINDS, PROFILES

REGIONS = ("deck", "side", "bottom", "inner_bottom")
NEEDED = ("z", "count", *SCANTLINGS)
_CLASSES = {"corrosion_class": 12, "coating_class": 6}
_OPTIONAL = (
    "kind",
    "profile",
    "span",
    "yield_stress",
    "stiffener_yield",
    "z_extent",
    "panel_breadth",
    "effectiveness",
)
_OTHER_NAMES = {
    **dict.fromkeys(("yield", "yield_strength", "plate_yield", "reh"), "yield_stress"),
    **dict.fromkeys(("stiffener_span", "frame_span"), "span"),
}
UNITS = {
    **dict.fromkeys(("y", "z", "y_extent", "z_extent", "span"), "m"),
    **dict.fromkeys((*SCANTLINGS, "panel_breadth", "corrosion_addition"), "mm"),
    **dict.fromkeys(("yield_stress", "stiffener_yield"), "MPa"),
    **dict.fromkeys(("rate_mean", "pitting_mean"), "mm/year"),
    "coating_mean": "year",
    **dict.fromkeys(("rate_cov", "coating_cov", "pitting_cov", "effectiveness"), "1"),
}


class Members:
    """The rows of a section table, for one side of the ship. Each row is `count` like stiffened plates."""

    arguments: tuple[Array, ...] = ()

    def __init__(self, table: Any, lenient: bool = False, all_effective: bool = False) -> None:
        """If `lenient`, a column of Smith's method that cannot be read is left out, with a warning."""
        table = as_table(table, NEEDED)
        if not hasattr(table, "numbers") and not hasattr(table, "keys"):
            raise InputError("the first argument must be a section's table: name one under [tables].")
        self.table, self._lenient = table, lenient
        # Stiffeners' columns are needed even when empty, or a misspelt one would drop its steel in silence.
        if missing := [name for name in NEEDED if name not in table]:
            raise InputError(
                f"a section's table needs the column{'s' * (len(missing) > 1)} {', '.join(missing)}. "
                "Check the headings. Where there is no web or flange, leave its cells empty.",
                getattr(table, "file", None),
            )
        self._known: dict[str, np.ndarray] = {}
        self.z = self._read("z", lambda z: (z >= -1) & (z <= 100), "a height above the keel, in m")
        self.count = self._read("count", lambda n: (n > 0) & (n < 1e6), "above zero")
        for breadth, thickness in PARTS:
            blank = None if breadth == "plate_width" else 0.0  # a plate need have no stiffener
            for name, low, high in ((breadth, 10, 1e5), (thickness, 1, 500)):
                rule = f"from {low:g} to {high:g} mm" + (
                    "" if blank is None else ", or 0 where there is none"
                )
                values = self._known[name] = self.column(name, default=blank)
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
        self.size = len(self.z)
        self.effectiveness = self._optional("effectiveness", 1.0, 0, 1)
        if all_effective:
            self.effectiveness[:] = 1
        self.z_extent = self._unless_foreign(self._extent, np.zeros(self.size))
        ends = (self.z + np.array([[-0.5], [0.5]]) * self.z_extent)[:, self.effectiveness > 0]
        if len(np.unique(ends)) < 2:
            raise self._error("a section needs load-carrying members at two heights at least.", None, "z")
        self.keel, self.deck = ends.min(), ends.max()

    def __contains__(self, name: str) -> bool:
        return name in self.table

    def __getitem__(self, name: str) -> np.ndarray:
        return self._known[name] if name in self._known else self.column(name)

    def column(self, name: str, *, default: float | None = None) -> np.ndarray:
        if hasattr(self.table, "numbers"):
            return self.table.numbers(name, units=UNITS.get(name), default=default)
        try:
            values = np.array([np.nan if _is_blank(cell) else cell for cell in self._cells(name)], float)
        except (TypeError, ValueError) as error:
            raise InputError(f"the column {name!r} must hold numbers: {error}") from None
        return values if default is None else np.where(np.isnan(values), default, values)

    def values(self, name: str) -> list[Array]:
        if name == "y_extent":
            return self.column(name, default=0.0).tolist()
        if name != "corrosion_addition":
            return self[name].tolist()
        if name not in self.table:
            message = (
                "net scantlings need a column 'corrosion_addition', in mm. Add it, or use corroded_section."
            )
            raise InputError(message, getattr(self.table, "file", None))
        thinnest = np.min([np.where(self[t] > 0, self[t], np.inf) for _, t in PARTS], axis=0)
        rule = "from 0 to less than the row's least thickness, in mm"
        return self._read(name, lambda added: (added >= 0) & (added < thinnest), rule, 0.0).tolist()

    def words(self, name: str) -> list[str]:
        """A column of text in lower case, with underscores for spaces. Empty where there is none."""
        if name not in self.table:
            return [""] * self.size
        cells = self.table.labels(name, default="-") if hasattr(self.table, "labels") else self._cells(name)
        return ["" if _is_blank(c) else "_".join(str(c).casefold().replace("-", " ").split()) for c in cells]

    def rows(self, arguments: np.ndarray) -> Rows:
        layers = layers_of(self.z_extent / (self.deck - self.keel))
        return Rows(
            self._for_collapse, np.zeros(len(arguments), np.intp), layers, np.argsort(self.z, kind="stable")
        )

    @functools.cached_property
    def identity(self) -> str:
        return hashlib.sha256(np.concatenate(list(self._for_collapse.values())).tobytes()).hexdigest()

    def require_own(self, name: str) -> None:
        """Refuse a row that has no span or yield stress, when no argument gives one."""
        if len(bare := np.flatnonzero(np.isnan(self._for_collapse[name][0]))):
            message = f"there is no {name}. Give the argument {name}, in {UNITS[name]}, or fill that column."
            if name in self.table:
                raise self._error(message, int(bare[0]), name)
            raise InputError(message, getattr(self.table, "file", None))

    @functools.cached_property
    def _for_collapse(self) -> dict[str, np.ndarray]:
        """Read only on demand, so that other functions take tables whose columns have other meanings."""
        self._unless_foreign(self._refuse_slips, self.z)
        none, usual = np.full(self.size, np.nan), np.where(self["web_height"] > 0, 0.0, KINDS.index("plate"))
        columns = {name: self[name] for name in ("z", "count", "effectiveness", *SCANTLINGS)}
        columns["z_extent"] = self.z_extent
        columns["kind"] = self._unless_foreign(lambda: self._kinds(usual), usual)
        columns["profile"] = self._unless_foreign(self._profiles, np.zeros(self.size))
        limits = {
            "panel_breadth": (10, 1e5),
            "span": SPANS,
            "yield_stress": YIELDS,
            "stiffener_yield": YIELDS,
        }
        for name, (low, high) in limits.items():
            columns[name] = self._unless_foreign(
                functools.partial(self._optional, name, np.nan, low, high), none
            )
        breadth = columns["panel_breadth"]
        columns["panel_breadth"] = np.where(np.isnan(breadth), self["plate_width"], breadth)
        return {name: values[None] for name, values in columns.items()}

    def _unless_foreign(self, read: Callable[[], np.ndarray], default: np.ndarray) -> np.ndarray:
        try:
            return read()
        except InputError as error:
            if not self._lenient:
                raise
            warnings.warn(f"{error} The column is left out.", stacklevel=2)
            return default

    def _refuse_slips(self) -> np.ndarray:
        """A misspelt optional column would leave its default in force, in silence."""
        absent = [name for name in _OPTIONAL if name not in self.table]
        for name in map(str, getattr(self.table, "columns", self.table)):
            meant = _OTHER_NAMES.get(name.casefold()) or mistyped(name, absent)
            if name not in UNITS and meant in absent:
                message = f"nothing reads the column {name!r}. Did you mean {meant!r}? If not, rename it."
                raise InputError(message, getattr(self.table, "file", None))
        return self.z

    def _extent(self) -> np.ndarray:
        extent = self._optional("z_extent", 0.0, 0, 100)
        self.check("z_extent", self.z - extent / 2 >= -1, "in m, and centred on z without passing the keel")
        return extent

    def _kinds(self, usual: np.ndarray) -> np.ndarray:
        kinds = usual.copy()
        for row, word in enumerate(self.words("kind")):
            if word == "corner":
                kinds[row] = KINDS.index(word)
            elif word and word not in KINDS:
                raise self._error(f"{word[:40]!r} is not a kind.{suggest(word, KINDS)}", row, "kind")
            elif word and KINDS.index(word) != usual[row]:
                needs = "has no web" if word == "plate" else "needs a web"
                raise self._error(f"a {word} {needs}. Change its kind, or its web.", row, "kind")
        return kinds

    def _profiles(self) -> np.ndarray:
        words = self.words("profile")
        for row, word in enumerate(words):
            flat = word in ("flat", "flat_bar") and not self["flange_width"][row]
            if word and word not in PROFILES and not flat:
                hint = " Give a bulb flat as its equivalent angle." if "bulb" in word else ""
                raise self._error(
                    f"{word[:40]!r} is not a profile.{suggest(word, PROFILES)}{hint}", row, "profile"
                )
        return np.where(np.array(words) == "angle", float(PROFILES.index("angle")), 0)

    def _optional(self, name: str, default: float, low: float, high: float) -> np.ndarray:
        if name not in self.table:
            self._known[name] = np.full(self.size, default)
            return self[name]
        rule = f"from {low:g} to {high:g}" + ("" if UNITS[name] == "1" else f" {UNITS[name]}")
        return self._read(name, lambda values: ~((values < low) | (values > high)), rule, default)

    def or_by_class(self, name: str, classes: str, look_up: Callable[[Array], Array]) -> np.ndarray:
        """The table's own column of statistics, or else the published ones for its classes."""
        return self[name] if name in self.table else look_up(self[classes])

    def regions(self) -> np.ndarray:
        """Each row's place in `REGIONS`. Without that column, the outer 5% of the depth are the flanges."""
        if "region" not in self.table:
            edge = 0.05 * (self.deck - self.keel)
            return np.where(self.z >= self.deck - edge, 0, np.where(self.z <= self.keel + edge, 2, 1))
        names = self.words("region")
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
        default: float | None = None,
    ) -> np.ndarray:
        self._known[name] = self.column(name, default=default)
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


def _is_blank(cell: object) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and not cell.strip())
