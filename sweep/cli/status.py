"""`sweep status`, and the lines that it shares with the end of a run."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption
from sweep.errors import RunError

if TYPE_CHECKING:
    from sweep.cube.status import CubeStatus


def status(
    cube: CubeArgument,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Read every block against its digest; exit 1 unless all is sound."),
    ] = False,
    format: FormatOption = Format.table,
) -> None:
    """Show a cube's progress and its counts by status."""
    from sweep.cube.status import MISSING_LISTED, status

    found = status(cube, verify=verify)
    if format != Format.table:
        print_record(found.to_dict(), format)
    else:
        state = "damaged" if found.damaged else "complete" if found.complete else "incomplete"
        print(
            f"{found.cube}: {found.name}, {state}{' and verified' * (verify and found.complete)}: "
            f"{found.cases_done:,} of {count(found.cases, 'case')}, "
            f"{found.blocks_done:,} of {count(found.blocks, 'block')}"
        )
        print_findings(found)
    if found.damaged or (verify and not found.complete):
        lines = [
            ("" if entry["block"] is None else f"block {entry['block']} is damaged: ") + entry["problem"]
            for entry in found.damaged
        ]
        if found.missing:
            more = ", …" if len(found.missing) == MISSING_LISTED else ""
            lines.append(f"missing blocks: {_ranges(found.missing)}{more}")
        raise RunError("\n".join([*lines, f"{found.cube}: run the study again to compute just these."]))


def print_findings(found: CubeStatus) -> None:
    for line in found.headline:
        print(line)
    results = sum(found.counts.values())
    counts = ", ".join(f"{number:,} {name}" for name, number in found.counts.items() if number)
    if results != found.cases:
        counts += (
            f" ({results:,} results: {count(found.cases, 'case')}, {results // found.cases} limit states)"
        )
    print(f"status  {counts}")
    if found.counts.get("call_failed"):
        print("retry   run the study again to retry the cases whose call failed")
    if found.by_fallback:
        print(f"method  the fallback gave {found.by_fallback:,} of {count(results, 'result')}")
    for reason in found.reasons:
        print(f"invalid {reason}")


def print_record(record: dict[str, Any], format: str) -> None:
    """One object as JSON, or as one row of CSV with nested keys joined by dots."""
    from sweep.views.tables import print_json, print_rows

    if format == Format.json:
        print_json(record)
        return
    row: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            row |= {f"{key}.{inner}": item for inner, item in value.items()}
        elif isinstance(value, list):
            row[key] = "; ".join(item["problem"] if isinstance(item, dict) else str(item) for item in value)
        else:
            row[key] = value
    print_rows([row], format)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _ranges(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
