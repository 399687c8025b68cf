"""Numeric and sampled axes, and the size of the grid."""

import math
import warnings
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Node, lift, symbol
from sweep.reliability.variables.joint import Check, refuse_impossible
from sweep.reliability.variables.marginals import marginal
from sweep.study import limits
from sweep.study.axis import Axis
from sweep.study.building.variables import read_variable

Spec = Mapping[str, Any]

_FORMS = (
    ("numeric", ("values",)),
    ("numeric", ("start", "stop", "step")),
    ("numeric", ("start", "stop", "count")),
    ("numeric", ("start", "stop", "count", "spacing")),
    ("levels", ("levels",)),
    ("table", ("table",)),
    ("sampled", ("count", "ranges")),
)


def kind_of(spec: Spec) -> str:
    for kind, keys in _FORMS:
        if set(keys) == spec.keys() - {"units"}:
            if "units" in spec and kind != "numeric":
                raise InputError(
                    "only a numeric axis has units. Give them to its parameters, under [parameters]."
                )
            return kind
    forms = ", ".join(f"{{ {', '.join(keys)} }}" for _, keys in _FORMS)
    raise InputError(f"{{ {', '.join(spec)} }} is not an axis. Give one of these sets of keys: {forms}.")


def length_of(spec: Spec) -> int:
    """The number of labels, found without making them."""
    kind = kind_of(spec)
    if kind == "sampled":
        limits.at_most(len(spec["ranges"]), limits.RANGES, "ranges", "Sample fewer parameters.")
        if spec["count"] < 2 or not spec["ranges"]:
            raise InputError(
                "a sampled axis needs a count of at least 2 (1024 is usual) and at least one range."
            )
        length = spec["count"] * (len(spec["ranges"]) + 2)
    elif kind == "table":
        length = len(spec["table"]["rows"])
    elif "start" in spec:
        length = _count(spec)
    else:
        length = len(spec.get("values") or spec["levels"])
    if length == 0:
        raise InputError("an axis needs at least one label. Add one, or remove the axis.")
    limits.at_most(length, limits.AXIS_LENGTH, "cases on one axis", "Use a larger step or a smaller count.")
    if kind == "sampled":
        limits.at_most(length * len(spec["ranges"]), limits.AXIS_VALUES, "sampled values", "Lower the count.")
    return length


def _decimal(number: float) -> Fraction:
    """The decimal that was typed, not the binary fraction nearest to it."""
    return Fraction(repr(number))


def _count(spec: Spec) -> int:
    start, stop = spec["start"], spec["stop"]
    if "count" in spec:
        if (spec["count"] == 1) != (start == stop) and spec["count"]:
            raise InputError("both ends are included, so count is 1 only if start equals stop. Change one.")
        return spec["count"]
    step = spec["step"]
    if step == 0 or (start != stop and (stop > start) != (step > 0)):
        raise InputError(f"a step of {step} never leads from {start} to {stop}. Change its size or its sign.")
    steps = (_decimal(stop) - _decimal(start)) / _decimal(step)
    # The slack is for a computed step, such as 1 / 3.
    if steps <= limits.AXIS_LENGTH and abs(steps - round(steps)) > steps / 10**12:
        ends = [_decimal(start) + whole * _decimal(step) for whole in (math.floor(steps), math.ceil(steps))]
        options = " or ".join(f"{float(end):.15g}" for end in ends if abs(end) < 1e308)
        raise InputError(
            f"steps of {step} from {start} miss stop = {stop}, and both ends are included. Set stop to "
            f"{options}, or give count in place of step."
        )
    return round(steps) + 1


def _spaced(spec: Spec) -> np.ndarray:
    """Each label is the float nearest to its exact value, so that 0.7 is 0.7."""
    count, start, stop = _count(spec), _decimal(spec["start"]), _decimal(spec["stop"])
    step = (stop - start) / max(count - 1, 1)
    scale = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * scale), int(step * scale)
    if max(scale, abs(first), abs(int(stop * scale))) > 2**53:
        return np.fromiter(((first + index * stride) / scale for index in range(count)), float, count)
    exact = first + np.arange(count, dtype=np.int64) * stride
    whole = scale == 1 and all(isinstance(spec.get(key, 0), int) for key in ("start", "stop", "step"))
    return exact if whole else exact / scale


def _log_spaced(spec: Spec) -> np.ndarray:
    """Equal ratios. Labels are cut to 13 digits, so that 1000 is 1000."""
    start, stop = float(spec["start"]), float(spec["stop"])
    if not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError('with spacing = "log", start and stop must have one sign, and not be 0. Change one.')
    labels = np.array([float(f"{label:.13g}") for label in np.geomspace(start, stop, _count(spec)).tolist()])
    labels[0], labels[-1] = start, stop
    return labels


def numeric_axis(name: str, spec: Spec, units: str | None) -> Axis:
    if "values" in spec:
        whole = all(isinstance(value, int) for value in spec["values"])
        labels = (
            np.array(spec["values"], np.int64) if whole else np.array(list(map(float, spec["values"]))) + 0.0
        )
        ordered = np.sort(labels)
    else:
        labels = ordered = _log_spaced(spec) if spec.get("spacing") == "log" else _spaced(spec)
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeats):
        remedy = "Keep one; decimals take a point, as 0.5." if "values" in spec else "Use a larger step."
        raise InputError(f"the label {repeats[0]} comes twice. {remedy}")
    return Axis(name, "numeric", labels, {name: labels.astype(float, copy=False)}, units)


def _drawn(key: str, entry: Spec, unit: np.ndarray) -> np.ndarray:
    """The values of a distribution at the probabilities `unit`."""

    def number(at: str) -> Node:
        word, _, end = at.removeprefix(f"{key}.").partition(".")
        return lift(float(entry[word][int(end)] if end else entry[word]))

    variable = read_variable(key, entry, number)
    own = marginal(variable.distribution, variable.arguments, variable.truncate)
    refuse_impossible(Check(holds, key, f"{message}.") for holds, message in own.conditions)
    middles = unit + 2.0**-31  # of Sobol's cells, so that none is 0
    return np.broadcast_to(evaluate([own.quantile(symbol("p"))], {"p": middles})[0], unit.shape)


def sampled_axis(name: str, spec: Spec, seed: int, position: int) -> Axis:
    """Saltelli's design. `position` counts the sampled axes before it: each has its own points."""
    from scipy.stats import qmc

    count, ranges = spec["count"], spec["ranges"]
    size = len(ranges)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # a power of two is best, but not needed
        points = qmc.Sobol(2 * size, rng=np.random.default_rng([seed, position])).random(count)
    columns = {}
    for index, (parameter, source) in enumerate(ranges.items()):
        unit = points[:, [index, size + index]].T
        if isinstance(source, dict):
            a, b = _drawn(f"axes.{name}.ranges.{parameter}", source, unit)
        elif not source[0] < source[1] or math.isinf(source[1] - source[0]):
            raise InputError(f"the range of {parameter} must be [low, high], with low below high.")
        else:
            a, b = source[0] + (source[1] - source[0]) * unit
        columns[parameter] = np.concatenate([a, b, *(b if other == index else a for other in range(size))])
    return Axis(name, "sampled", np.arange(count * (size + 2)), columns, base_count=count)
