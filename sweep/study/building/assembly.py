"""From a document of the right shape to a `Study`: every name resolved, every meaning checked."""

import copyreg
import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.errors import InputError, mistyped, suggest
from sweep.formula.graph import Node, substitute, symbol
from sweep.study import own_functions
from sweep.study.building.entries import Sections
from sweep.study.building.grid import Grid, bounds, out_of_bounds
from sweep.study.building.library import library
from sweep.study.building.scope import Definition, Expression, Scope, dependency_order, under
from sweep.study.model import Parameter, Study
from sweep.study.names import check_name
from sweep.tables.reader import Table

Document = Mapping[str, Any]


def rebuild(document: Document, source: str | None) -> Study:
    """The study of a document that has been checked before."""
    return build(document, source, {})[0]


def _arrive(document: Document, source: str | None, functions: str) -> Study:
    own_functions.unpack(functions)
    return rebuild(document, source)


# A study travels as its document, and is built again where it arrives.
copyreg.pickle(
    Study, lambda study: (_arrive, (study.document, study.source, own_functions.pack(study.document)))
)


def with_functions(document: Document, functions: own_functions.Functions | None) -> Document:
    """The document, with the fingerprint of each of the user's functions that its formulas call."""
    given, known = own_functions.checked(functions), document.get("functions", {})
    if not given and not known:
        return document
    called = {name for expression in _expressions(document).values() for name in expression.calls}
    marks = {
        name: own_functions.register(name, given[name]) if name in given else known[name]
        for name in sorted(called & {*given, *known})
    }
    rest = {key: value for key, value in document.items() if key != "functions"}
    return {**rest, "functions": marks} if marks else rest


def _declared(document: Document) -> Document:
    parameters = document.get("parameters", {}).items()
    return {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in parameters}


def _expressions(document: Document) -> dict[str, Expression]:
    return {key: Expression.of(key, value) for key, value in _formulas(document, _declared(document))}


def build(document: Document, source: str | None, changed: Mapping[str, bool]) -> tuple[Study, list[str]]:
    """The study, and remarks for its author. `changed` is what `apply_settings` returns."""
    declared, settings, expressions = (
        _declared(document),
        document.get("analysis", {}),
        _expressions(document),
    )
    wanted = {name for expression in expressions.values() for name in expression.names}
    wanted |= {*declared, *document.get("variables", ()), *settings.get("keep", ())}
    grid = Grid(declared, wanted, settings.get("solve_for"))
    grid.whole_tables = list(document.get("tables", {}).values())
    grid.passable = [*document.get("tables", ()), *declared]
    grid.add_all(document.get("axes", {}), settings.get("seed", 0))
    _check_clashes(document, grid)

    tables = {name: Table.from_document(table) for name, table in document.get("tables", {}).items()}
    definitions = _definitions(grid, expressions)
    start = _free(grid.solve_for, definitions, grid) if grid.solve_for is not None else None
    functions = library(document, expressions)
    leaves = {name: symbol(name) for name in document.get("variables", ())} | tables
    scope = Scope(definitions, leaves, _unusable(document, grid), functions)
    scope.define(definitions)
    sections = Sections(document, expressions, scope, grid.axes)
    study = Study(
        name=document["name"],
        description=document.get("description", ""),
        document=document,
        axes=tuple(grid.axes),
        parameters={
            name: _parameter(name, node, grid)
            for name in definitions
            if isinstance(node := scope.values[name], Node)
        },
        variables=sections.variables(),
        correlations=sections.correlations(),
        limit_states=sections.limit_states(),
        analysis=sections.analysis(start),
        calibration=sections.calibration(),
        tables=tables,
        source=source,
        calls=frozenset(name for expression in expressions.values() for name in expression.calls),
    )
    read = scope.reach(sections.read)
    _check_wholes(study, scope)
    _check_axes_read(grid, read)
    _check_settings_read(changed, grid, read)
    notes = [*grid.notes, *_idle(study, read)]
    if "adopt" in document.get("calibration", {}):
        scope = Scope(definitions, leaves | _adopted(study), _unusable(document, grid), functions)
        scope.define(definitions)
        sections = Sections(document, expressions, scope, grid.axes)
        study = dataclasses.replace(
            study,
            parameters={name: _parameter(name, scope.values[name], grid) for name in study.parameters},
            variables=sections.variables(),
            correlations=sections.correlations(),
            limit_states=sections.limit_states(),
        )
    sites = tuple(site for made in scope.made.values() for site in made.calls)
    return dataclasses.replace(study, call_sites=sites), notes


def _idle(study: Study, read: set[str]) -> Iterator[str]:
    """Entries that change no result, as when a load was left out of the limit state."""
    if unread := [name for name in study.variables if name not in read]:
        yield f"variables: no limit state reads {', '.join(map(repr, unread[:12]))}."
    for key in ("target_beta", "target_pf", "solve_on") if study.analysis.solve_for is None else ():
        if key in study.document.get("analysis", {}):
            yield f"analysis.{key}: this has no effect without solve_for."


def _adopted(study: Study) -> dict[str, Node]:
    """The design as the calibration's rule sizes it, with the factors under `adopt`."""
    spec, given = study.calibration, study.document["calibration"]["adopt"]
    assert spec is not None
    with under("calibration.adopt"):
        if study.analysis.solve_for is not None:
            raise InputError("a study cannot both adopt a rule and solve for a parameter. Remove one.")
        for name in given.keys() - spec.factors.keys():
            raise InputError(f"{name!r} is not a factor.{suggest(name, spec.factors)}")
        factors = {**spec.factors, **given}
        for name, value in factors.items():
            if isinstance(value, tuple):
                raise InputError(f"the free factor {name!r} needs a value here too.")
    return {spec.design: substitute([spec.rule], factors)[0]}


def _formulas(document: Document, declared: Document) -> Iterator[tuple[str, float | str]]:
    """Every place that may hold a formula."""
    for name, entry in declared.items():
        if "value" in entry:
            yield f"parameters.{name}", entry["value"]
    for axis, spec in document.get("axes", {}).items():
        for label, level in spec.get("levels", {}).items():
            yield from (
                (f"axes.{axis}.levels.{label}.{p}", v) for p, v in level.items() if isinstance(v, str)
            )
    for name, entry in document.get("variables", {}).items():
        for key, value in entry.items():
            if key == "truncate":
                yield from ((f"variables.{name}.truncate.{index}", end) for index, end in enumerate(value))
            elif key not in ("distribution", "units"):
                yield f"variables.{name}.{key}", value
    for index, entry in enumerate(document.get("correlations", ())):
        yield f"correlations.{index}.rho", entry["rho"]
    for name, entry in document.get("limit_states", {}).items():
        formula = entry.get("crossing_rate") if isinstance(entry, dict) else entry
        if formula is not None:
            yield f"limit_states.{name}", formula
    for section in ("analysis", "calibration"):
        for key in ("target_beta", "target_pf", "rule", "weight", "material", "costs"):
            value = document.get(section, {}).get(key)
            if isinstance(value, dict):
                yield from ((f"{section}.{key}.{name}", item) for name, item in value.items())
            elif value is not None and (section, key, value) != ("calibration", "target_beta", "mean"):
                yield f"{section}.{key}", value


def _check_clashes(document: Document, grid: Grid) -> None:
    kinds = {name: f"set by the axis {axis!r}" for name, axis in grid.owners.items()}
    for section, kind in (
        ("parameters", "a parameter"),
        ("variables", "a random variable"),
        ("tables", "a table"),
    ):
        for name in document.get(section, ()):
            with under(f"{section}.{name}"):
                check_name(name)
                if name in kinds and section != "parameters":
                    raise InputError(
                        f"{name!r} is also {kinds[name]}. Rename one; to sweep a variable, give it a "
                        f'formula, as mean = "mean_{name}".'
                    )
                kinds.setdefault(name, kind)
    for axis in grid.axes:
        if axis.name in grid.declared and grid.owners.get(axis.name) != axis.name:
            raise InputError(
                f"this axis has labels, not numbers, so it cannot override the parameter {axis.name!r}. "
                "Rename it.",
                key=f"axes.{axis.name}",
            )


def _unusable(document: Document, grid: Grid) -> dict[str, str]:
    """Why a formula cannot read some names that the study does have."""
    reasons = {
        name: f"{name!r} is a limit state, which formulas cannot read. Make its formula a parameter."
        for name in document.get("limit_states", ())
    }
    for name in document.get("calibration", {}).get("factors", ()):
        reasons[name] = (
            f"{name!r} is a factor, which only the rule can read. Give it a value under [parameters]."
        )
    for axis in grid.axes:
        reasons[axis.name] = (
            f"the axis {axis.name!r} has labels, not numbers. Read the parameters that it sets."
        )
    return reasons


def _definitions(grid: Grid, expressions: Mapping[str, Expression]) -> dict[str, Definition]:
    definitions = {}
    for name in {**grid.declared, **grid.definitions}:
        key = f"parameters.{name}"
        low, high = bounds(grid.declared.get(name, {}))
        if low > high:
            raise InputError(f"min = {low:g} is above max = {high:g}. Swap them.", key=key)
        if name in grid.definitions:
            given = grid.definitions[name]
        elif key in expressions:
            given = Definition(key, (expressions[key],), lambda node: node)
        else:
            raise InputError("this parameter has no value, and no axis sets it. Add value = ….", key=key)
        if given.expressions:  # an axis has checked its own numbers
            given = Definition(
                given.key, given.expressions, functools.partial(_bounded, name, given, low, high)
            )
        definitions[name] = given
    return definitions


def _bounded(name: str, definition: Definition, low: float, high: float, *nodes: Node) -> Node:
    """A constant outside its bounds is refused. For other values, the engine marks the cases outside."""
    node = definition.combine(*nodes)
    if not isinstance(node, Node):  # a section, or the like
        return node
    if node.op == "constant" and math.isnan(node.value):
        raise InputError(
            "this formula is undefined, as 0 / 0 or sqrt(-1) is. Check the values that it reads."
        )
    if node.op == "constant" and not low <= node.value <= high:
        raise InputError(out_of_bounds(name, node.value, low, high))
    return node


def _free(name: str, definitions: dict[str, Definition], grid: Grid) -> Definition:
    """Make the parameter to solve for a symbol. Returns its old definition, which is the search's start."""
    with under("analysis.solve_for"):
        if name not in definitions:
            remedy = suggest(name, definitions) or " Name one from [parameters], such as a variable's mean."
            raise InputError(f"{name!r} is not a parameter.{remedy}")
        if any(axis.name == name for axis in grid.axes):
            raise InputError(f"{name!r} is an axis. Solve for a parameter, or remove the axis.")
    start = definitions[name]
    definitions[name] = Definition(start.key, (), functools.partial(symbol, name))
    return start


def _parameter(name: str, node: Node, grid: Grid) -> Parameter:
    entry = grid.declared.get(name, {})
    low, high = (bound if math.isfinite(bound) else None for bound in bounds(entry))
    return Parameter(node, entry.get("units") or grid.units.get(name), low, high)


def _check_wholes(study: Study, scope: Scope) -> None:
    reads = {name: variable.reads for name, variable in study.variables.items()}
    for name in dependency_order({name: read & reads.keys() for name, read in reads.items()}, str):
        reads[name] = reads[name].union(*(reads[parent] for parent in reads[name] & reads.keys()))
    for key, made in scope.made.items():
        with under(key):
            for whole in made.wholes:
                whole.check(reads)


def _check_axes_read(grid: Grid, read: set[str]) -> None:
    for axis in grid.axes:
        names = [
            name for name, owner in grid.owners.items() if owner == axis.name and name in grid.definitions
        ]
        unread = [name for name in names if name not in read]
        if unread and axis.kind == "numeric":
            raise InputError(
                f"no result depends on the axis {axis.name!r}, so its cases would all be the same."
                f"{_meant(axis.name, grid, read)}",
                key=f"axes.{axis.name}",
            )
        for name in unread if axis.kind == "sampled" else ():
            if name not in grid.wanted:
                raise InputError(
                    f"nothing reads {name!r}.{_meant(name, grid, read)}",
                    key=f"axes.{axis.name}.ranges.{name}",
                )
        if unread:
            grid.notes.append(f"axes.{axis.name}: no result depends on {', '.join(map(repr, unread[:12]))}.")


def _check_settings_read(changed: Mapping[str, bool], grid: Grid, read: set[str]) -> None:
    for name, new in changed.items():
        with under(f"parameters.{name}"):
            if name in grid.owners and name not in grid.falling_back:
                axis = grid.owners[name]
                raise InputError(
                    f"the axis {axis!r} overrides this, so nothing would change. Set axes.{axis}."
                )
            if new and name in grid.declared and name not in read:
                others = [other for other in {**grid.declared, **grid.owners} if other != name]
                raise InputError(
                    f"the study has no parameter {name!r}, and nothing reads it.{suggest(name, others)}"
                )


def _meant(name: str, grid: Grid, read: set[str]) -> str:
    close = mistyped(name, read & grid.declared.keys() - grid.owners.keys())
    return f" Did you mean {close!r}?" if close else " Use it in a formula, or remove it."
