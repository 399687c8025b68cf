"""A section that follows from main dimensions, for every case of a sweep."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node, lift, require
from sweep.ship.arrays import as_array, checked, single, within
from sweep.ship.sections.calls import Measure, distinct_lines
from sweep.ship.sections.design import layouts
from sweep.ship.sections.design.layouts import Ship, Strake
from sweep.ship.sections.design.scantlings import local_scantlings
from sweep.ship.sections.design.sizing import Girder, Needs, rule_minima
from sweep.ship.sections.rows import Rows
from sweep.ship.sections.table import REGIONS

LAYOUTS = {"tanker": layouts.tanker, "bulk_carrier": layouts.bulk_carrier}
BY_LOCATION = -np.inf  # stands for a `corrosion_addition` that was left out
_LARGE = 1e7


class Brief(NamedTuple):
    """The arguments of `tanker_section`."""

    length: Array
    breadth: Array
    depth: Array
    draught: Array
    block_coefficient: Array
    yield_stress: Array
    spacing: Array
    span: Array
    corrosion_addition: Array
    addition_factor: Array
    modulus_factor: Array
    sagging_moment: Array
    hogging_moment: Array
    known_modulus: Array

    @classmethod
    def of(cls, **given: Array | None) -> Brief:
        values = {name: as_array(given[name]) for name in cls._fields}
        length = values["length"]
        usual = {"spacing": 550 + 1.15 * length, "span": 1.2 + length / 80, "corrosion_addition": BY_LOCATION}
        return cls(**{name: usual[name] if value is None else value for name, value in values.items()})

    def conditions(self) -> Iterator[tuple[str, Array, str]]:
        """Each argument's name, whether it is possible, and the rule."""
        length, breadth, depth, added = self.length, self.breadth, self.depth, self.corrosion_addition
        yield "length", within(length, 100, 400), "from 100 to 400 m"
        yield "breadth", within(breadth, length / 12, length / 3), "from 1/12 to 1/3 of the length, in m"
        yield "depth", within(depth, breadth / 4, breadth / 1.1), "from 1/4 to 1/1.1 of the breadth, in m"
        yield (
            "draught",
            (self.draught >= 0.2 * depth) & (self.draught < depth),
            "from 0.2 of the depth to less than it",
        )
        yield "corrosion_addition", within(added, 0, 10) | (added == BY_LOCATION), "from 0 to 10 mm"
        for name, low, high, unit in (
            ("block_coefficient", 0.5, 1, ""),
            ("yield_stress", 235, 390, " MPa"),
            ("spacing", 400, 1200, " mm"),
            ("span", 1, 8, " m"),
            ("addition_factor", 0, 3, ""),
            ("modulus_factor", 0, 5, ""),
        ):
            yield name, within(getattr(self, name), low, high), f"from {low:g} to {high:g}{unit}"
        for name in ("sagging_moment", "hogging_moment", "known_modulus"):
            unit = "m³" if name == "known_modulus" else "MN·m"
            yield name, within(getattr(self, name), 0, _LARGE), f"in {unit}, or 0 for none"

    def addition(self, usual: Array) -> Array:
        given = self.corrosion_addition
        return self.addition_factor * np.where(given == BY_LOCATION, usual, given)


_EXAMPLE = np.array([[250, 44, 21, 15, 0.83, 315, 840, 4.3, BY_LOCATION, 1, 0, 0, 0, 0]])


def _local(layout: str, brief: Brief) -> tuple[dict[str, np.ndarray], list[tuple[str, Strake]]]:
    ship = Ship(*brief[:4])
    return local_scantlings(LAYOUTS[layout](ship), ship, brief.yield_stress, brief.spacing, brief.span)


@functools.cache
def _example(layout: str) -> tuple[dict[str, np.ndarray], list[tuple[str, Strake]]]:
    return _local(layout, Brief(*_EXAMPLE.T))


def _girder(layout: str, brief: Brief) -> Girder:
    net, named = _local(layout, brief)
    strakes = [strake for _, strake in named]
    additions = np.transpose([brief.addition(strake.zone.addition) for strake in strakes])
    return Girder(net, additions, strakes, np.argsort(_example(layout)[0]["z"][0], kind="stable"))


@functools.lru_cache(maxsize=32)
def _designed(layout: str, briefs: bytes) -> Rows:
    """Kept, since a search or a ship's life asks for the same sections again and again."""
    table = np.frombuffer(briefs).reshape(-1, len(Brief._fields))
    with np.errstate(all="ignore"):
        possible = np.all([holds for _, holds, _ in Brief(*table.T).conditions()], axis=0)
        brief = Brief(*np.where(possible[:, None], table, _EXAMPLE).T)
        girder = _girder(layout, brief)
        rule = rule_minima(brief.length, brief.breadth, brief.block_coefficient, brief.yield_stress)
        least = (brief.modulus_factor * rule[name] for name in ("modulus", "inertia"))
        growth = girder.growth_for(Needs(*least, *brief[-3:]))  # type: ignore[call-arg]
        rows = girder.rows(np.arange(len(table)), growth, 0)
    rows.columns["z"][~possible | np.isnan(growth)] = np.nan
    return rows._replace(columns={**rows.columns, "corrosion_addition": girder.additions})


@functools.cache
def _column(name: str) -> Callable[..., np.ndarray]:
    return lambda rows, _: rows.columns[name][rows.which]


class Designed:
    """The members of a generated section. Every ship of one layout has the same rows."""

    def __init__(self, layout: str, brief: Brief) -> None:
        self.identity, self.brief, self.arguments = layout, brief, tuple(brief)
        self.names, self.strakes = zip(*_example(layout)[1], strict=True)
        self.size = len(self.names)
        tests = [checked(name, getattr(brief, name), holds, rule) for name, holds, rule in brief.conditions()]
        if any(
            isinstance(test, Node) for test in tests
        ):  # so that a sweep can say which argument is at fault
            self.arguments = (require(functools.reduce(np.logical_and, tests), brief.length), *brief[1:])
        numbers = [single(value) for value in brief]
        if None not in numbers and np.isnan(self.rows(np.array([numbers])).columns["z"]).any():
            raise InputError(self._beyond_reach())

    def _beyond_reach(self) -> str:
        if known := single(self.brief.known_modulus):
            return f"no section of these dimensions has known_modulus = {known:g}. Check it: it is in m³."
        asked = ("modulus_factor", "sagging_moment", "hogging_moment")
        listed = ", ".join(
            f"{name} = {value:g}" for name in asked if (value := single(getattr(self.brief, name)))
        )
        return f"no deck of these dimensions can meet {listed}. Moments are in MN·m. Ask less, or add depth."

    def __contains__(self, name: str) -> bool:
        return name in ("corrosion_class", "coating_class") or name in self.rows(_EXAMPLE).columns

    def values(self, name: str) -> list[Array]:
        if name in ("corrosion_class", "coating_class"):
            return [float(getattr(strake.zone, name)) for strake in self.strakes]
        if name == "corrosion_addition":
            brief = (
                Brief(*map(lift, self.brief)) if any(isinstance(x, Node) for x in self.brief) else self.brief
            )
            return [brief.addition(strake.zone.addition) for strake in self.strakes]
        if name not in self:
            raise InputError(f"a generated section has no column {name!r}.")
        measure = Measure.of(f"section {name}", _column(name), self, (), ())
        return [measure.output(row) for row in range(self.size)]

    def require_own(self, name: str) -> None:
        """Every row has its own span and yield stress."""

    def regions(self) -> np.ndarray:
        return np.array([REGIONS.index(strake.zone.region) for strake in self.strakes])

    def rows(self, arguments: np.ndarray) -> Rows:
        briefs, which = distinct_lines(arguments)
        return _designed(self.identity, briefs.tobytes())._replace(which=which)
