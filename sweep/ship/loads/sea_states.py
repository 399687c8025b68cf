"""How often each sea state occurs: in a published table, in a nautical zone, or in the user's own table."""

import functools
import hashlib
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.ship.bundled import bundled_rows
from sweep.ship.loads.columns import (
    bin_centre,
    check,
    column,
    find,
    headings,
    is_matrix,
    matrix,
    table_error,
    words,
)
from sweep.ship.loads.spectra import GRAVITY, PERIODS
from sweep.tables.headers import fold
from sweep.tables.reader import Table

_KINDS = {kind: kind for kind in PERIODS} | {
    **dict.fromkeys(("t02", "tm02", "t2"), "tz"),
    **dict.fromkeys(("te", "tm10"), "t0m1"),
    **dict.fromkeys(("t01", "t1"), "tm01"),
}
HEIGHTS = ("hs", "hm0", "wave_height", "significant_wave_height", "height")
_COUNTS = ("count", "probability", "share", "occurrences", "occurrence", "frequency", "p")
_HIGHEST, _LONGEST = 30, 40  # m and s: beyond any sea, so other units are meant
_BREAKING = 1 / 7  # height over length
_MOST_BREAKING = 0.05  # of the time; coarse bins put a little there in real tables

# A zone's grid. Halving either step changes the 1e-8 moment by under 0.1%.
_HEIGHT_STEP = 0.2  # of the Weibull scale
_ZONE_PERIODS = np.geomspace(1.5, 30, 41)
_RAREST = 1e-14  # sea states rarer than this are left out


@dataclass(frozen=True, eq=False)
class SeaStates:
    """Sea state `i` has the height `heights[i]` and the period `periods[places[i]]`, of the given kind."""

    kind: str
    periods: np.ndarray
    places: np.ndarray
    heights: np.ndarray
    shares: np.ndarray

    @functools.cached_property
    def identity(self) -> str:
        arrays = self.periods[self.places], self.heights, self.shares
        return self.kind + hashlib.sha256(np.concatenate(arrays).tobytes()).hexdigest()


def _gathered(kind: str, heights: np.ndarray, periods: np.ndarray, counts: np.ndarray) -> SeaStates:
    heights, periods, counts = (values.ravel() for values in np.broadcast_arrays(heights, periods, counts))
    met = counts > 0
    distinct, places = np.unique(periods[met], return_inverse=True)
    return SeaStates(kind, distinct, places, heights[met], counts[met] / counts.sum())


@functools.cache
def published(name: str) -> SeaStates:
    rows = bundled_rows(name)
    heights, periods, counts = np.array([list(map(float, row.values())) for row in rows]).T
    return _gathered(list(rows[0])[1], heights, periods, counts)


@functools.cache
def zone(number: int) -> SeaStates:
    """DNV's joint model of one nautical zone, on a grid."""
    model = {name: float(value) for name, value in bundled_rows("nautical-zones")[number - 1].items()}
    shape = model["beta"]
    reduced = np.arange(_HEIGHT_STEP / 2, (-np.log(_RAREST)) ** (1 / shape), _HEIGHT_STEP)[:, None]
    often = _HEIGHT_STEP * shape * reduced ** (shape - 1) * np.exp(-(reduced**shape))
    often[0] += 1 - often.sum()  # the density is not smooth at zero, so the calmest step takes the error
    heights = model["gamma"] + model["alpha"] * reduced
    mean = model["a0"] + model["a1"] * heights ** model["a2"]
    deviation = model["b0"] + model["b1"] * np.exp(model["b2"] * heights)
    density = np.exp(-0.5 * ((np.log(_ZONE_PERIODS) - mean) / deviation) ** 2)
    shares = often * density / density.sum(axis=1, keepdims=True)
    return _gathered("tz", heights, _ZONE_PERIODS, np.where(shares > _RAREST, shares, 0))


def scatter_table(table: Any, period: str | None) -> SeaStates:
    """The user's table: a row for each sea state, or a matrix of height against period."""
    if period is not None and _kind_in(period) is None:
        raise InputError(f"period={period!r} is no kind of period.{suggest(period, PERIODS)}")
    kind, heights, periods, counts = _from_matrix(table) if is_matrix(table) else _from_rows(table)
    given = None if period is None else _kind_in(period)
    if kind and given and kind != given:
        raise table_error(
            table, f"the table's periods are {kind}, but period={period!r}. Remove the argument."
        )
    kind = kind or given
    if kind is None:
        raise table_error(
            table,
            "the kind of period is not said, and changes the loads by 15% or more. Head the periods Tz, Tp, "
            "T0m1 or Tm01 (a matrix's corner as Hs/Tz), or give period='tz'.",
        )
    if not (counts * heights).any():
        raise table_error(table, "no sea state with waves occurs. Enter how often each does.")
    seas = _gathered(kind, heights, periods, counts)
    if seas.heights.min() < 0 or seas.heights.max() > _HIGHEST:
        raise table_error(table, f"wave heights must be from 0 to {_HIGHEST} m. Check their units.")
    if seas.periods[0] <= 0 or seas.periods[-1] > _LONGEST:
        raise table_error(table, f"periods must be above 0 and at most {_LONGEST} s. Check their units.")
    if _breaking(heights, periods, counts) > _MOST_BREAKING:
        raise table_error(
            table,
            "these seas are steeper than waves can stand. Check that heights are in m and periods in s, and "
            "that a matrix has a row for each height and a column for each period.",
        )
    return seas


def _kind_in(text: str) -> str | None:
    parts = fold(re.sub(r"(?i)tm\W*1\W*0", "tm10", text)).split("_")
    return next((_KINDS[part] for part in [*parts, "".join(parts)] if part in _KINDS), None)


def _breaking(heights: np.ndarray, periods: np.ndarray, counts: np.ndarray) -> float:
    lengths = GRAVITY * periods**2 / (2 * np.pi)
    return float((counts * (heights > _BREAKING * lengths)).sum() / max(counts.sum(), 1e-300))


def _from_rows(table: Any) -> tuple[str | None, np.ndarray, np.ndarray, np.ndarray]:
    named = [heading for heading in headings(table) if _kind_in(str(heading))]
    height, count = find(table, HEIGHTS), find(table, _COUNTS)
    period = named[0] if named else find(table, ["period"])
    if height is None or period is None or count is None:
        raise table_error(
            table,
            "a climate's table needs the columns hs, tz (or tp, t0m1, tm01) and count; or a row for each "
            "height and a column for each period; or, for a route, the columns zone and share.",
        )
    columns = {height: column(table, height, "m"), period: column(table, period, "s")}
    columns[count] = column(table, count)
    for name, values in columns.items():
        check(table, name, np.isfinite(values) & (values >= 0), "must be zero or more")
    return _kind_in(str(period)), columns[height], columns[period], columns[count]


def _from_matrix(table: Any) -> tuple[str | None, np.ndarray, np.ndarray, np.ndarray]:
    first = headings(table)[0]
    units = table.contents[0].units or "" if isinstance(table, Table) else ""
    corner = f"{first} {units}"
    if bin_centre(first) is not None:
        raise table_error(table, "the first column must hold the heights. Head it Hs/Tz.")
    if {"ft", "feet", "cm"} & set(fold(corner).split("_")):
        raise table_error(table, "a matrix's heights must be in m. Convert them.", name=first)
    labels = [bin_centre(label) for label in words(table, first)]
    check(table, first, np.array([x is not None for x in labels]), "must be a number, or a range such as 3-4")
    down, (across, counts) = np.array(labels)[:, None], matrix(table, default=0)
    # A corner such as Tz/Hs is written either way round, but only one way gives seas that can exist.
    period_first = _kind_in(fold(corner).partition("_")[0]) is not None
    if period_first and _breaking(across, down, counts) < _breaking(down, across, counts):
        down, across = across, down
    return _kind_in(corner), down, across, counts
