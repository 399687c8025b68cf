"""Wave climates: by name, from a scatter table, or as a route through several."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.choices import Word
from sweep.formula.graph import Array, Node, Whole
from sweep.ship.arrays import Columns, as_array
from sweep.ship.loads import sea_states
from sweep.ship.loads.columns import check, column, find, load_table, words
from sweep.ship.loads.sea_states import SeaStates

__all__ = ["wave_climate", "wave_route"]

_ZONES = 104
_PUBLISHED: dict[str, dict[str, float]] = {
    "rec34-rev1": {},
    "rec34-rev2": {"peak_enhancement": 1.5, "spreading": 3, "speed": 5},  # the speed is our assumption
    "world-wide": {},
}


@dataclass(frozen=True, eq=False)
class Leg:
    """A share of the time at sea, spent in one kind of sea at one speed."""

    seas: SeaStates
    share: Array = 1
    peak_enhancement: Array = 1
    spreading: Array = 2
    speed: Array = 0


@dataclass(frozen=True, eq=False, repr=False)
class Climate(Whole):
    legs: tuple[Leg, ...]

    def __repr__(self) -> str:
        return f"<Climate: {sum(len(leg.seas.shares) for leg in self.legs):,} sea states>"


ClimateSource = Climate | Word | str | int | os.PathLike[str] | Columns


def _named(name: str) -> Climate:
    plain = re.sub(r"[\W_]+", "", name.casefold())
    for known, settings in _PUBLISHED.items():
        if plain.removeprefix("iacs") == known.replace("-", ""):
            return Climate((Leg(sea_states.published(known), **settings),))
    found = re.fullmatch(r"(?:zone[ _-]?)?(\d{1,3})(?:\.0)?", name.strip().casefold())
    if found and 1 <= int(found[1]) <= _ZONES:
        return Climate((Leg(sea_states.zone(int(found[1]))),))
    # No nearest name is offered: the two revisions differ by one letter, and by 16% in the moment.
    raise InputError(
        f"there is no climate {name[:60]!r}. Choose from {', '.join(_PUBLISHED)} and zone-1 to "
        f"zone-{_ZONES}, or give a table: in a study, one named under [tables]."
    )


def _has_seas(table: Any) -> bool:
    """Then it is no route, even if it names its zone."""
    return find(table, sea_states.HEIGHTS) is not None


def _from_table(table: Any, period: str | None) -> Climate:
    place = find(table, ("zone", "climate", "area"))
    share = find(table, ("share", "time", "days", "fraction"))
    if place is None or share is None or _has_seas(table):
        return Climate((Leg(sea_states.scatter_table(table, period)),))
    shares = column(table, share)
    check(table, share, np.isfinite(shares) & (shares >= 0), "must be zero or more")
    legs = zip(map(_named, words(table, place)), shares, strict=True)
    return wave_route(*(item for leg in legs for item in leg))


def _climate(source: Any, period: str | None) -> Climate:
    if isinstance(source, Climate):
        return source
    if isinstance(source, Word):
        return _named(source.text)
    if isinstance(source, Node) and source.op != "constant":
        raise InputError("a climate is no number. To sweep climates, give each level its name in quotes.")
    if isinstance(source, Node | int | float | np.number):
        return _named(f"{source.value if isinstance(source, Node) else source:g}")
    if isinstance(source, str) and not re.search(r"\.[a-zA-Z]{3,4}(#.+)?$", source):  # no file's name
        return _named(source)
    if isinstance(source, Mapping) and not any(map(np.ndim, source.values())) and not _has_seas(source):
        return wave_route(*(item for leg in source.items() for item in leg))
    if isinstance(source, list | tuple | np.ndarray):
        raise InputError("give one climate at a time, or mix several with wave_route.")
    return _from_table(load_table(source), period)


def wave_climate(
    name: ClimateSource,
    *,
    period: Word | str | None = None,
    peak_enhancement: Array | None = None,
    spreading: Array | None = None,
    speed: Array | None = None,
) -> Climate:
    """A wave climate: 'rec34-rev1', 'rec34-rev2', 'world-wide', 'zone-1' to 'zone-104', or your own table.

    The result is no number: pass it to `wave_moment` or `wave_response`. A table has the columns hs, tz (or
    tp, t0m1, tm01) and count; or is a matrix of height against period, with a corner such as Hs/Tz; or is a
    route, with the columns zone and share. `period='tz'` says which period a table has, if it does not.

    The spectrum is JONSWAP with `peak_enhancement` 1, spread as the cosine to the power `spreading` = 2 (inf
    for long crests), met at no `speed`. 'rec34-rev2' takes 1.5, 3 and 5 knots.

    Units: speed in knots; heights in m and periods in s.
    Range: 1 <= peak_enhancement <= 7, spreading and speed >= 0.
    Source: IACS Recommendation 34, Rev.1 and Rev.2; DNV-RP-C205, Appendix C.
    """
    if period is not None and not isinstance(period, Word | str):
        raise InputError("period is a word in quotes, as period='tz'.")
    climate = _climate(name, period.text if isinstance(period, Word) else period)
    given = {"peak_enhancement": peak_enhancement, "spreading": spreading, "speed": speed}
    changes = {key: as_array(value) for key, value in given.items() if value is not None}
    return Climate(tuple(replace(leg, **changes) for leg in climate.legs))


def wave_route(*legs: ClimateSource | Array) -> Climate:
    """The climate of a route: each climate, then its share of the time at sea.

    As in wave_route('zone-8', 0.3, 'zone-16', 0.7). A climate is anything that `wave_climate` takes or gives,
    or a zone's number. Shares are divided by their sum, so days will do.

    Units: shares in any one unit of time.
    Range: shares >= 0, and not all zero.
    Source: DNV-RP-C205, Appendix C.
    """
    if not legs or len(legs) % 2 or any(isinstance(share, Whole | str) for share in legs[1::2]):
        raise InputError("write each climate, then its share: wave_route('zone-8', 0.3, 'zone-16', 0.7).")
    shares = [as_array(share) for share in legs[1::2]]
    whole = sum(map(np.abs, shares))  # a negative share stays so, and is refused where it is used
    with np.errstate(all="ignore"):
        return Climate(
            tuple(
                replace(leg, share=leg.share * share / whole)
                for source, share in zip(legs[::2], shares, strict=True)
                for leg in wave_climate(source).legs
            )
        )
