"""How far a cube has come, told from its receipts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sweep.cube.blocks import Cube, DamageError
from sweep.cube.creation import holds
from sweep.cube.header import parse
from sweep.cube.receipts import Receipt, Tally
from sweep.cube.select import label_text
from sweep.cube.store import Location
from sweep.plain import Shown, plain
from sweep.reliability.result import named_counts

MISSING_LISTED = 1000


@dataclass(frozen=True)
class CubeStatus(Shown):
    """`counts` is of results, one for each case and limit state. A damaged block counts as pending."""

    cube: str
    name: str
    complete: bool
    cases: int
    cases_done: int
    blocks: int
    blocks_done: int
    counts: dict[str, int]
    beta_min: float
    beta_max: float
    worst: dict[str, Any] | None  # the labels of the lowest beta
    damaged: list[dict[str, Any]]  # `block`, which is None for labels and metadata, and `problem`
    missing: list[int]  # the first MISSING_LISTED blocks without a receipt
    by_fallback: int  # results
    reasons: list[str]  # why the first few invalid cases are so
    headline: list[str]  # the summary's lines on beta, which set bounds and certain failure apart

    def to_dict(self) -> dict[str, Any]:
        return plain(self)


def status(cube: Location, *, verify: bool = False) -> CubeStatus:
    """Tell how far a cube has come.

    Args:
        cube: A folder or an s3:// URL.
        verify: Read every chunk against its digest.

    Returns:
        Whether it is `complete`, the `counts` by status, the range of beta, and `reasons` for invalid cases.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> done = sweep.status("abs-rule.zarr").complete
    """
    return survey(Cube.open(cube), verify=verify)


def survey(cube: Cube, *, verify: bool) -> CubeStatus:
    def look(block: int) -> Receipt | str:
        receipt = cube.receipt(block)
        if receipt is None:
            return "its receipt is damaged"
        return (verify and cube.fault(receipt)) or receipt

    listed = cube.listed()
    blocks, tally, done = sorted(listed), Tally(), 0
    damaged: list[dict[str, Any]] = []
    if verify:
        damaged += [{"block": None, "problem": text} for text in _faults(cube)]
    for block, found in zip(blocks, cube.each(look, blocks), strict=True):
        if isinstance(found, str):
            damaged.append({"block": block, "problem": found})
        else:
            tally, done = tally + found.tally, done + 1
    first = range(min(cube.layout.blocks, len(listed) + MISSING_LISTED))
    missing = [block for block in first if block not in listed][:MISSING_LISTED]
    return describe(cube, tally, done, damaged, missing)


def describe(
    cube: Cube, tally: Tally, blocks_done: int, damaged: list[dict[str, Any]], missing: list[int]
) -> CubeStatus:
    layout = cube.layout
    counts = named_counts(tally.counts)
    counts["pending"] += (layout.cases - tally.cases) * layout.sizes["limit_state"]
    worst, estimate = {}, {}
    try:
        worst, estimate = (_labels(cube, found.worst) for found in (tally.beta, tally.findings.estimates))
    except DamageError as error:
        damaged = damaged or [{"block": None, "problem": str(error)}]
    labels = ", ".join(f"{dim}={label_text(label)}" for dim, label in estimate.items())
    return CubeStatus(
        cube=cube.store.name,
        name=cube.header.name,
        complete=blocks_done == layout.blocks and not damaged,
        cases=layout.cases,
        cases_done=tally.cases,
        blocks=layout.blocks,
        blocks_done=blocks_done,
        counts=counts,
        beta_min=tally.beta.lowest,
        beta_max=tally.beta.highest,
        worst=worst or None,
        damaged=damaged,
        missing=missing,
        by_fallback=tally.findings.by_fallback,
        reasons=[text for _, _, text in tally.findings.reasons],
        headline=tally.findings.headline(labels or "unknown"),
    )


def _labels(cube: Cube, position: Sequence[int]) -> dict[str, Any]:
    """Of a place in `beta`, which may be empty."""
    places = zip((*cube.layout.axes, "limit_state"), position, strict=False)
    return {dim: plain(cube.labels(dim)[at]) for dim, at in places}


def _faults(cube: Cube) -> list[str]:
    """What is wrong with the labels and the metadata."""
    faults = []
    for dim in cube.layout.labels:
        try:
            cube.labels(dim)
        except DamageError:
            faults.append(f"the labels of {dim} are damaged")
    for key, expected in cube.header.metadata().items():
        if not holds(parse(cube.store.get(key)), expected):
            faults.append(f"{key} is damaged")
    return faults
