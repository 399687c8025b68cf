"""The options of a calibration: factors to fix, free or tie, costs, and an axis to go by."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sweep.analysis.query import Cube
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, conditions, select
from sweep.errors import InputError, suggest
from sweep.formula.graph import Node, lift, substitute, symbol
from sweep.formula.parser import parse
from sweep.study.building.assembly import rebuild
from sweep.study.building.scope import dependency_order
from sweep.study.model import Calibration, Study

OBJECTIVES = ("beta", "log_pf", "asymmetric", "material", "cost")
COSTS = ("design", "failure", "discount_rate", "life", "period", "fatalities", "gcaf")
MAX_GROUPS = 100

Changes: TypeAlias = Mapping[str, float | str | Sequence[float]]
Factors: TypeAlias = dict[str, float | tuple[float, float] | Node]
"""Each is fixed, free within bounds, or tied: a formula of the free ones."""


def parse_factors(texts: Iterable[str]) -> dict[str, Any]:
    """From NAME=VALUE, NAME=LOW:HIGH and NAME=FORMULA. The calibration checks the names and the numbers."""
    parts = (text.partition("=") for text in texts)
    return {name.strip(): value.split(":") if ":" in value else value for name, _, value in parts}


def parse_costs(texts: Iterable[str]) -> dict[str, str]:
    """From NAME=FORMULA."""
    return {name.strip(): value for name, _, value in (text.partition("=") for text in texts)}


def factors_of(spec: Calibration, changes: Changes, step: float | None) -> Factors:
    """The study's factors with these changes."""
    factors: Factors = dict(spec.factors)
    for name, value in changes.items():
        if name not in factors:
            raise InputError(f"the rule has no factor {name!r}.{suggest(name, factors)}", key="--factor")
        try:
            factors[name] = _factor(value, list(factors))
        except InputError as error:
            raise error.at(key=f"--factor {name}") from None
    reads = {name: sorted(v.symbols) if isinstance(v, Node) else [] for name, v in factors.items()}
    known: dict[str, Node] = {}
    for name in dependency_order(reads, lambda name: f"--factor {name}"):
        given = factors[name]
        if isinstance(given, Node):
            factors[name] = known[name] = substitute([given], known)[0]
        elif not isinstance(given, tuple):
            known[name] = lift(given)
        elif step and math.ceil(given[0] / step - 1e-9) > given[1] / step + 1e-9:
            raise InputError(
                f"no multiple of {step:g} lies within the bounds of {name}. Use a finer step.", key="--round"
            )
    return factors


def _factor(value: Any, names: list[str]) -> float | tuple[float, float] | Node:
    try:
        numbers = np.array(value, float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
        if isinstance(value, str) and value.strip():
            node = parse(value).build({name: symbol(name) for name in names}, {})
            if node.symbols:
                return node
            numbers = np.array(node.value, float)
    rising = numbers.shape == (2,) and numbers[0] < numbers[1]
    if not np.isfinite(numbers).all() or (numbers.ndim and not rising):
        raise InputError(
            "give a number to fix it, a low and a higher bound to fit it, or another factor to tie it to."
        )
    return (float(numbers[0]), float(numbers[1])) if numbers.ndim else float(numbers)


def with_costs(study: Study, changes: Mapping[str, float | str]) -> Study:
    """The study with these entries in [calibration.costs]. No stored result depends on them."""
    if not changes:
        return study
    for name in changes:
        if name not in COSTS:
            raise InputError(f"there is no cost {name!r}.{suggest(name, COSTS)}", key="--cost")
    table = study.document["calibration"]
    costs = {**table.get("costs", {}), **{name: str(value) for name, value in changes.items()}}
    return rebuild({**study.document, "calibration": {**table, "costs": costs}}, None)


def groups(cube: Cube, where: Where, by: str | None) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """For each calibration, its label of the axis `by` and its whole selection."""
    chosen = dict(conditions(where))
    if not by:
        return [({}, chosen)]
    dataset = opening.open(cube)
    check_dimension(dataset, by, "--by")
    labels = select(dataset, chosen)[by].values.tolist()
    if len(labels) > MAX_GROUPS:
        raise InputError(f"{by} has over {MAX_GROUPS} labels. Select some of them.", key="--by")
    return [({by: label}, {**chosen, by: label}) for label in labels]
