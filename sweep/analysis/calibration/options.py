"""The options of a calibration that come as text: factors to fix or free, and an axis to go by."""

from collections.abc import Iterable
from typing import Any

from sweep.analysis.query import Cube
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, conditions, select
from sweep.errors import InputError

MAX_GROUPS = 100


def parse_factors(texts: Iterable[str]) -> dict[str, Any]:
    """From NAME=VALUE and NAME=LOW:HIGH. The calibration checks the names and the numbers."""
    parts = (text.partition("=") for text in texts)
    return {name.strip(): value.split(":") if ":" in value else value for name, _, value in parts}


def groups(cube: Cube, where: Where, by: str | None) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """For each calibration, its label of the axis `by` and its whole selection."""
    chosen = dict(conditions(where))
    if not by:
        return [({}, chosen)]
    dataset = opening.open(cube)
    check_dimension(dataset, by, "--by")
    labels = select(dataset, chosen)[by].values.tolist()
    if len(labels) > MAX_GROUPS:
        raise InputError(f"{by} has over {MAX_GROUPS} labels. Choose some with --where.", key="--by")
    return [({by: label}, {**chosen, by: label}) for label in labels]
