"""Read a cube of `my-fleet`: each ship's present probability, and when it falls short of a target."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.ranking.fields import FIELDS
from sweep.analysis.ranking.ship_list import ASSUMED, LEFT_OUT, default_text, entry_of, word_of
from sweep.analysis.tally import STATUS_NAMES, answered, invalid_reasons
from sweep.analysis.target import one_target
from sweep.cube import opening
from sweep.errors import InputError
from sweep.plain import Record, Rows
from sweep.reliability.result import Status
from sweep.study.model import Study
from sweep.tables.table import Table

# A year. No rule sets one for a ship in service: this is a tenth of the order recalled for the calibration of
# the Common Structural Rules, which is of ships worn to net scantlings.
TARGET_PF = 1e-4
SCOPE = (
    "Each ship is a concept design to the Common Structural Rules from its main dimensions, with the "
    "corrosion of its class, not its own scantlings and gaugings. Use the order to choose which ships to "
    "assess first."
)


@dataclass(frozen=True)
class Ranking(Record):
    """`ships` has a row for each: first any without an answer, then the rest from the highest `pf` down.

    `pf` is the annual probability in `year` of the `limit_state` that governs. `outcome` is "below" (since
    `falls_in`), "falls" (in `falls_in`), "holds" (to the last age) or "unknown".
    """

    year: int
    target_pf: float
    target_beta: float
    ships: list[dict[str, Any]]
    defaults: list[str]
    left_out: list[str]
    notes: list[str]

    def brief(self) -> list[dict[str, Any]]:
        """The columns that fit on a screen."""
        names = ("rank", "ship", "type", "built", "route", "maintenance", "pf", "beta", "limit_state")
        return [{name: row[name] for name in (*names, "falls_short", "status")} for row in self.ships]

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield f"Annual pf in {self.year}, against a target of {self.target_pf:.3g}", self.brief()
        yield "", [{"defaults": text} for text in self.defaults]


def is_fleet(study: Study, dataset: xr.Dataset) -> bool:
    kinds = {axis.name: axis.kind for axis in study.axes}
    return kinds == {"ship": "table", "age": "numeric"} and "built" in dataset


def order(
    cube: xr.Dataset, target: float | None = None, target_pf: float | None = None, year: int | None = None
) -> Ranking:
    goal, year = goal_and_year(target, target_pf, year)
    study = opening.study_of(cube)
    if not is_fleet(study, cube):
        raise InputError("this cube is not of a list of ships by age. Give the list, or a cube of my-fleet.")
    table = Table.from_document(study.document["axes"]["ship"]["table"])
    results = cube[["beta", "pf", "status"]].transpose("ship", "age", "limit_state").sortby("age").load()
    ages, states = results["age"].values, results["limit_state"].values.tolist()
    given, assumed = _particulars(study, cube, table), _assumed(table)
    rows = []
    beta, pf, status = (results[name].values for name in ("beta", "pf", "status"))
    for at, label in enumerate(results["ship"].values):
        facts = {name: values[at] for name, values in given.items()}
        history = _History(ages, states, beta[at], pf[at], status[at], facts["built"])
        row = {"rank": None, "ship": str(label), **history.at(year, goal), **facts}
        rows.append(row | {"assumed": ", ".join(assumed[at])})
    rows.sort(key=lambda row: -np.inf if row["beta"] is None else row["beta"])
    for place, row in enumerate((row for row in rows if row["beta"] is not None), 1):
        row["rank"] = place
    return Ranking(
        year=year,
        target_pf=target_pf or (TARGET_PF if target is None else NormalDist().cdf(-goal)),
        target_beta=goal,
        ships=rows,
        defaults=list(_defaults(study, given, assumed)),
        left_out=[note.removeprefix(LEFT_OUT) for note in table.notes if note.startswith(LEFT_OUT)],
        notes=[*_notes(rows, cube, year), *(n for n in table.notes if not n.startswith(LEFT_OUT)), SCOPE],
    )


def goal_and_year(target: float | None, target_pf: float | None, year: int | None) -> tuple[float, int]:
    goal = one_target(target, target_pf)
    if year is not None and not 1900 <= year <= 2200:
        raise InputError(f"{year} is no year. Give it in full, such as 2030.", key="--year")
    return -NormalDist().inv_cdf(TARGET_PF) if goal is None else goal, year or datetime.date.today().year


class _History:
    """One ship's results by age and limit state."""

    def __init__(
        self,
        ages: np.ndarray,
        states: list[str],
        beta: np.ndarray,
        pf: np.ndarray,
        status: np.ndarray,
        built: int,
    ) -> None:
        self.ages, self.states, self.pf, self.status, self.built = ages, states, pf, status, built
        self.beta = np.where(answered(status), beta, np.nan)

    def at(self, year: int, goal: float) -> dict[str, Any]:
        age = max(year - self.built, 0)  # a ship on order is taken as new
        row: dict[str, Any] = {"age": age, "pf": None, "beta": None, "limit_state": None}
        row |= {"outcome": "unknown", "falls_in": None, "falls_short": "unknown", "status": "not_computed"}
        row |= {f"pf_{state}": None for state in self.states}
        if age not in self.ages:
            return row
        now = int(np.searchsorted(self.ages, age))
        row["status"] = _worst(self.status[now])
        if np.isnan(self.beta[now]).any():  # the limit state without an answer might govern
            return row
        worst = int(self.beta[now].argmin())
        row |= {"pf": float(self.pf[now, worst]), "beta": float(self.beta[now, worst])}
        row |= {f"pf_{state}": float(pf) for state, pf in zip(self.states, self.pf[now], strict=True)}
        outcome, until = self._crossing(now, goal)
        when = int(self.built + self.ages[until])
        text = {"below": "since {}", "falls": "in {}", "holds": "not by {}", "unknown": "unknown from {}"}
        row |= {
            "limit_state": self.states[worst],
            "outcome": outcome,
            "falls_short": text[outcome].format(when),
        }
        row["falls_in"] = when if outcome in ("below", "falls") else None
        span = self.status[min(now, until) : max(now, until) + 1]
        row["status"] = _worst(span[answered(span)])
        return row

    def _crossing(self, now: int, goal: float) -> tuple[str, int]:
        """Renewal can lift a ship again, so the present spell below the goal counts, or else the next."""
        below = np.fmin.reduce(self.beta, axis=1) < goal
        if below[now]:
            return "below", int(np.flatnonzero(np.r_[True, ~below[:now]])[-1])
        stops = np.flatnonzero((below | np.isnan(self.beta).any(axis=1))[now:]) + now
        if not len(stops):
            return "holds", len(self.ages) - 1
        return "falls" if below[stops[0]] else "unknown", int(stops[0])


def _worst(status: np.ndarray) -> str:
    lacking = status[~answered(status)]
    code = lacking[0] if len(lacking) else Status.DOUBTFUL if (status == Status.DOUBTFUL).any() else Status.OK
    return str(STATUS_NAMES[code])


def _particulars(study: Study, cube: xr.Dataset, table: Table) -> dict[str, list[Any]]:
    """What the study took for each field, ship by ship."""
    found: dict[str, list[Any]] = {}
    for field in FIELDS:
        if field.word:
            usual = word_of(entry_of(study.document, field.name)) or ""
            words = (
                table.labels(field.name, default=usual or " ")
                if field.name in table
                else [usual] * len(table)
            )
            found[field.name] = [word.replace("_", " ") for word in words]
        elif field.name in cube:
            values = cube[field.name].broadcast_like(cube["ship"])
            found[field.name] = values.isel(age=0, missing_dims="ignore").values.tolist()
    # Kept values are missing where a block is, and the year is needed there too.
    built = table.numbers("built") if "built" in table else found["built"]
    return found | {"built": [int(year) for year in built]}


def _assumed(table: Table) -> list[list[str]]:
    """The fields for which a default stood in, ship by ship."""
    filled = table.labels(ASSUMED, default=" ") if ASSUMED in table else [""] * len(table)
    blank = {f.name: [cell == "" for cell in table.column(f.name).cells] for f in FIELDS if f.name in table}
    return [
        [f.name for f in FIELDS if f.name not in blank or blank[f.name][at] or f.name in names.split()]
        for at, names in enumerate(filled)
    ]


def _defaults(study: Study, given: dict[str, list[Any]], assumed: list[list[str]]) -> Iterator[str]:
    for field in FIELDS:
        ships = [at for at, names in enumerate(assumed) if field.name in names]
        if ships and field.name in given:
            who = "every ship" if len(ships) == len(assumed) else f"{len(ships):,} of {len(assumed):,} ships"
            taken = default_text(study.document, field, [given[field.name][at] for at in ships])
            yield f"{field.title}, for {who}: {taken}."


def _notes(rows: list[dict[str, Any]], cube: xr.Dataset, year: int) -> Iterator[str]:
    def some(names: list[str]) -> str:
        return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")

    if lacking := [row["ship"] for row in rows if row["pf"] is None]:
        yield f"No answer in {year}, so listed first and not ranked: {some(lacking)}."
    if any(row["status"] == "not_computed" for row in rows):
        yield f"The cube has no results at some ships' age in {year}. Its ages end at {cube['age'].max():g}."
    if any(row["status"] == "invalid_input" for row in rows):
        yield from invalid_reasons(cube)
    if doubtful := [row["ship"] for row in rows if row["status"] == "doubtful"]:
        yield f"The probability or the year rests on a doubtful result: {some(doubtful)}."
    if ordered := [row["ship"] for row in rows if row["built"] > year]:
        yield f"Not yet built in {year}, and taken as new: {some(ordered)}."
