"""The shape of a study: which keys each entry has, and of what type. Meanings are checked in building."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from sweep.errors import InputError, suggest
from sweep.reliability.variables.distributions import DISTRIBUTIONS
from sweep.study import limits
from sweep.study.reading.values import (
    Finite,
    Formula,
    Names,
    Number,
    Whole,
    as_cells,
    as_factor,
    as_finite,
    as_formula,
    as_number,
    as_values,
    choice_of,
    pair_of,
    shown,
)
from sweep.tables.limits import TABLE_COLUMNS

METHODS = ("form", "mvfosm", "sorm", "monte_carlo", "importance", "directional", "subset", "auto")
POINTS = ("random", "latin", "sobol")
SORM_FORMULAS = ("tvedt", "hohenbichler", "breitung")


class Entry(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                unused = [name for name in cls.model_fields if name not in data]
                raise InputError(f"unknown key {key!r}.{suggest(key, unused)}", key=key)
        return data


class WrittenColumn(Entry):
    heading: str
    letter: str
    cells: Annotated[Any, PlainValidator(as_cells)]
    units: str | None = None


class WrittenTable(Entry):
    """A table as it is written into a study's document."""

    file: str
    rows: list[int] = Field(min_length=1)
    columns: list[WrittenColumn] = Field(min_length=1, max_length=TABLE_COLUMNS)
    delimiter: str | None = None
    notes: list[str] | None = None  # what the reader converted or left out

    @model_validator(mode="after")
    def _rectangular(self) -> "WrittenTable":
        if any(len(column.cells) != len(self.rows) for column in self.columns):
            raise InputError("every column needs one cell for each row.")
        return self


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict) or "columns" not in value:
        raise InputError('this must be the name of a file, as "fleet.csv".')
    return _checked(WrittenTable, value)


def _over(value: Any) -> Any:
    if not all(isinstance(name, str) for name in (value if isinstance(value, list) and value else [value])):
        raise InputError('this must name an axis, as "age".')
    return value


class Variable(Entry):
    distribution: Annotated[str, PlainValidator(choice_of("distribution", DISTRIBUTIONS))]
    mean: Formula = None
    std: Formula = None
    cov: Formula = None
    location: Formula = None
    scale: Formula = None
    shape: Formula = None
    log_mean: Formula = None
    log_std: Formula = None
    lower: Formula = None
    mode: Formula = None
    upper: Formula = None
    nominal: Formula = None
    nominal_fractile: Formula = None
    largest_of: Formula = None
    smallest_of: Formula = None
    present: Formula = None
    truncate: Annotated[Any, PlainValidator(pair_of(as_formula))] = None
    units: str | None = None


def _range(value: Any) -> Any:
    """What a sampled axis draws from: [low, high], or a distribution whose keys are numbers."""
    if not isinstance(value, dict):
        return pair_of(as_finite)(value)
    entry = _checked(Variable, value)
    for key, item in entry.items():
        if key not in ("distribution", "units"):
            entry[key] = _under(key, pair_of(as_number) if key == "truncate" else as_number, item)
    return entry


class Axis(Entry):
    values: Annotated[Any, PlainValidator(as_values)] = None
    start: Finite = None
    stop: Finite = None
    step: Finite = None
    count: Whole | None = None
    spacing: Annotated[Any, PlainValidator(choice_of("spacing", ("linear", "log")))] = None
    levels: dict[str, dict[str, Formula]] | None = None
    table: Annotated[Any, PlainValidator(_table)] = None
    ranges: dict[str, Annotated[Any, PlainValidator(_range)]] | None = None
    units: str | None = None


class Parameter(Entry):
    value: Formula = None
    units: str | None = None
    min: Number = None
    max: Number = None


class Correlation(Entry):
    between: Names
    rho: Formula


class LimitState(Entry):
    series: Names = None
    parallel: Names = None
    at_least: Whole | None = None
    of: Names = None
    crossing_rate: Formula = None
    over: Annotated[Any, PlainValidator(_over)] = None
    dependence: Annotated[Any, PlainValidator(choice_of("dependence", ("independent", "full")))] = None


class Analysis(Entry):
    method: Annotated[Any, PlainValidator(choice_of("method", METHODS))] = None
    fallback: Annotated[Any, PlainValidator(choice_of("method", METHODS))] = None
    target_cov: float | None = Field(None, gt=0, le=1)
    max_samples: Whole | None = Field(None, ge=1)
    max_calls: Whole | None = Field(None, ge=1)
    points: Annotated[Any, PlainValidator(choice_of("point set", POINTS))] = None
    sorm_formula: Annotated[Any, PlainValidator(choice_of("formula", SORM_FORMULAS))] = None
    seed: Whole | None = None
    keep: Names = None
    solve_for: str | None = None
    solve_on: Names = None
    target_beta: Formula = None
    target_pf: Formula = None


class Costs(Entry):
    design: Formula = None
    failure: Formula = None
    discount_rate: Formula = None
    life: Formula = None
    period: Formula = None
    fatalities: Formula = None
    gcaf: Formula = None


def _target(value: Any) -> Any:
    """One target, or one for each limit state."""
    if not isinstance(value, dict):
        return as_formula(value)
    if not value:
        raise InputError("this needs at least one entry, as { sagging = 3.1 }.")
    return {name: _under(name, as_formula, item) for name, item in value.items()}


class Calibration(Entry):
    design: str
    rule: Formula
    factors: dict[str, Annotated[Any, PlainValidator(as_factor)]] = Field(min_length=1)
    target_beta: Annotated[Any, PlainValidator(_target)] = None
    target_pf: Annotated[Any, PlainValidator(_target)] = None
    limit_state: str | None = None
    weight: Formula = None
    material: Formula = None
    costs: Costs | None = None
    worst_over: Names = None
    adopt: dict[str, Annotated[Any, PlainValidator(as_finite)]] | None = None


_EXPECTED = {
    "string_type": "this must be text in quotes",
    "float_type": "this must be a number",
    "dict_type": "this must be a table, as { name = value }",
    "model_type": "this must be a table, as { name = value }",
    "too_short": "this needs at least one entry",
}


def _checked(model: type[Entry], data: Any) -> dict[str, Any]:
    try:
        return model.model_validate(data).model_dump(exclude_none=True)
    except ValidationError as failure:
        first = failure.errors()[0]
    key = ".".join(map(str, first["loc"]))
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        raise InputError(cause.message, key=".".join(filter(None, (key, cause.key))))
    if first["type"] == "missing":
        raise InputError("this key is required. Add it.", key=key)
    expected = _EXPECTED.get(first["type"], first["msg"].replace("Input should", "this must"))
    raise InputError(f"{expected}, not {shown(first['input'])}.", key=key)


def _axis(entry: Any) -> Any:
    if isinstance(entry, list):
        return {"values": as_values(entry)}
    if not isinstance(entry, dict):
        raise InputError(
            "an axis is a list, as [100, 200], or a table. One value belongs under [parameters]."
        )
    return _checked(Axis, entry)


def _formula_or(model: type[Entry]) -> Callable[[Any], Any]:
    return lambda entry: _checked(model, entry) if isinstance(entry, dict) else as_formula(entry)


# Sections of named entries: how to check one, and how many there may be.
_NAMED: dict[str, tuple[Callable[[Any], Any], int]] = {
    "tables": (_table, limits.PARAMETERS),
    "axes": (_axis, limits.AXES),
    "parameters": (_formula_or(Parameter), limits.PARAMETERS),
    "variables": (lambda entry: _checked(Variable, entry), limits.VARIABLES),
    "limit_states": (_formula_or(LimitState), limits.LIMIT_STATES),
}


def validate(document: dict[str, Any]) -> dict[str, Any]:
    """A merged study in its one spelling, safe for JSON and for TOML."""
    result = {"name": _study_name(document["name"])}
    if "description" in document:
        result["description"] = document["description"]
    if document.get("assumptions"):
        result["assumptions"] = document["assumptions"]
    for section, (check, limit) in _NAMED.items():
        entries = document.get(section, {})
        limits.at_most(len(entries), limit, section.replace("_", " "), "Split the study.", section)
        if entries:
            result[section] = {name: _under(f"{section}.{name}", check, entries[name]) for name in entries}
    for index, entry in enumerate(document.get("correlations", ())):
        checked = _under(f"correlations.{index}", lambda entry: _checked(Correlation, entry), entry)
        result.setdefault("correlations", []).append(checked)
    for section, model in (("analysis", Analysis), ("calibration", Calibration)):
        if document.get(section):
            result[section] = _under(
                section, lambda entry, model=model: _checked(model, entry), document[section]
            )
    if document.get("functions"):
        result["functions"] = _under("functions", _fingerprints, document["functions"])
    return result


def _fingerprints(functions: dict[str, Any]) -> dict[str, str]:
    if not all(isinstance(mark, str) and re.fullmatch("[0-9a-f]{16}", mark) for mark in functions.values()):
        raise InputError("give functions beside the study, as sweep.load(study, functions={…}).")
    return functions


def _under(key: str, check: Callable[..., Any], entry: Any) -> Any:
    try:
        return check(entry)
    except InputError as error:
        raise InputError(error.message, key=f"{key}.{error.key}" if error.key else key) from None


def _study_name(name: str) -> Any:
    """The name is also the default name of the cube, so it can never be a path or a URL."""
    too_long = len(name.encode()) > limits.NAME_LENGTH
    if too_long or not name.strip() or name[0] in ".~-" or re.search(r"[/\\:\x00-\x1f\x7f]", name):
        raise InputError(
            f"{name[:60]!r} cannot name a cube. Use up to {limits.NAME_LENGTH} letters, digits, spaces and "
            "hyphens, starting with a letter or digit, with no slash or colon.",
            key="name",
        )
    return name
