"""Lay out the cube of a study. Blocks follow from the study alone, never from the number of workers."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cube import codec
from sweep.cube.header import Header
from sweep.cube.layout import Array, Layout
from sweep.engine.fingerprint import software_of
from sweep.engine.solving.evaluate import case_cost, check_inputs, whole_axes
from sweep.engine.solving.outputs import Output, outputs
from sweep.errors import InputError
from sweep.study.model import Study

BLOCK_COST = 2**18
BLOCK_BYTES = 2**25
MAX_BLOCK_BYTES = 2**30  # reached only where axes must stay whole

_ENOUGH_BLOCKS = 64  # to keep workers busy; with fewer, blocks are sized for hard cases
_SHORT = 8  # axes shorter than this in a block are cut last: solvers work along them
_WASTE = 1.04  # padding may lengthen an axis by this, or a long axis by one


@dataclass(frozen=True)
class Plan:
    header: Header
    labels: Mapping[str, bytes]  # each dimension's chunk


def plan(study: Study) -> Plan:
    """Raises InputError for a study that cannot be run."""
    check_inputs(study)
    arrays = {
        name: Array(np.dtype(output.dtype).name, list(output.dims), _attrs(output))
        for name, output in outputs(study).items()
    }
    labels = {axis.name: axis.labels for axis in study.axes}
    labels["limit_state"] = np.array(list(study.limit_states), object)
    if any("variable" in array.dims for array in arrays.values()):
        labels["variable"] = np.array(list(study.variables), object)
    sizes = {dim: len(values) for dim, values in labels.items()}
    units = {axis.name: _units(axis.units) for axis in study.axes}
    dimensions = {
        dim: Array("string" if values.dtype.kind in "OU" else values.dtype.name, [], units.get(dim, {}))
        for dim, values in labels.items()
    }
    chunks = {dim: codec.encode(values).tobytes() for dim, values in labels.items()}
    digests = {dim: codec.digest(chunk) for dim, chunk in chunks.items()}

    axes = [axis.name for axis in study.axes]
    uncut = Layout(axes, study.shape, sizes, digests, dimensions, arrays)
    case_bytes = sum(map(uncut.case_bytes, arrays))
    few, many = (int(BLOCK_COST / case_cost(study, hard)) for hard in (True, False))
    cases = max(1, min(max(study.cases // _ENOUGH_BLOCKS, few), many, BLOCK_BYTES // case_bytes))
    whole = whole_axes(study)
    extents = block_shape(study.shape, cases, [axes.index(name) for name in whole])
    if math.prod(extents) * case_bytes > MAX_BLOCK_BYTES:
        raise InputError(
            f"one block would take over {MAX_BLOCK_BYTES >> 30} GiB. Keep fewer outputs"
            + (f", or shorten {' or '.join(sorted(whole))}." if whole else "."),
            study.source,
            "analysis.keep",
        )
    layout = Layout(axes, extents, sizes, digests, dimensions, arrays)
    document = json.dumps(study.document, ensure_ascii=False)
    header = Header(study.name, study.description, document, study.digest, software_of(study), layout)
    return Plan(header, chunks)


def block_shape(shape: Sequence[int], cases: int, whole: Collection[int] = ()) -> list[int]:
    """A box of at most `cases` cases, if the whole axes allow it.

    The cuts are spread over the axes, so that a slice over any two of them meets few blocks.
    """
    extents = list(shape)
    while math.prod(extents) > cases:
        free = [at for at, extent in enumerate(extents) if extent > 1 and at not in whole]
        if not free:
            break
        long = [at for at in free if extents[at] >= _SHORT]
        if long:
            at = min(long, key=lambda at: (shape[at] / extents[at], -extents[at]))
        else:
            at = max(free, key=extents.__getitem__)
        extents[at] = _shorter(shape[at], extents[at])
    return extents


def _shorter(size: int, extent: int) -> int:
    """The next shorter extent that cuts an axis into nearly equal pieces."""
    while True:
        extent = -(-size // -(-size // (extent - 1)))
        if -(-size // extent) * extent <= max(_WASTE * size, size + (size > 10)):
            return extent


def _units(units: str | None) -> dict[str, str]:
    """xarray takes any unit with "since" for a calendar date, and cannot open "years since delivery"."""
    return {"units": units.replace("since", "after")} if units else {}


def _attrs(output: Output) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": output.long_name, **_units(output.units)}
    if output.flags:
        attrs["flag_values"] = list(range(len(output.flags)))
        attrs["flag_meanings"] = " ".join(output.flags)
    return attrs
