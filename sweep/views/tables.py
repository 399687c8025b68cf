"""Print results as a table, CSV or JSON."""

from __future__ import annotations

import csv
import json
import math
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from rich.cells import cell_len

from sweep.errors import InputError
from sweep.plain import plain

if TYPE_CHECKING:
    import xarray as xr

MAX_TABLE_ROWS = 10_000

Columns = Mapping[str, Any]  # a list or an array under each heading

_NUMBER = re.compile(r"[+-]?(inf|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), indent=2, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    sys.stdout.flush()
    for note in notes:
        print(note, file=sys.stderr)


def print_rows(rows: Sequence[Mapping[str, Any]], format: str, *, labels: Collection[str] = ()) -> None:
    """Print rows that share their keys. A table rounds numbers, except in the columns named as `labels`."""
    _print([_columns(rows)], format, labels)


def print_dataset(dataset: xr.Dataset, format: str, *, labels: Collection[str] = ()) -> None:
    """Print a row for each combination of labels. CSV and JSON are streamed, and have no limit."""
    from sweep.analysis.rows import batches, row_count

    if format == "table" and row_count(dataset) > MAX_TABLE_ROWS:
        sizes = ", ".join(f"{dim} ({size:,})" for dim, size in dataset.sizes.items() if size > 1)
        raise InputError(
            f"{row_count(dataset):,} rows are too many for a table, which takes {MAX_TABLE_ROWS:,}. "
            f"They run over {sizes}. Ask for fewer, as with --where, or use --format csv."
        )
    governing = [str(name) for name, array in dataset.data_vars.items() if "label_of" in array.attrs]
    _print(batches(dataset), format, [*map(str, dataset.coords), *governing, *labels])


def format_table(rows: Sequence[Mapping[str, Any]], *, labels: Collection[str] = ()) -> str:
    """Aligned text, with numbers to the right. Nothing is ever cut to fit the terminal."""
    return _table([_columns(rows)], labels)


def format_value(value: Any) -> str:
    """A result to the five or so digits that a reader needs. No answer is a dash."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        if value == 0 or 0.01 <= abs(value) < 100:
            return f"{value + 0.0:.4f}"
        return f"{value:.1f}" if 100 <= abs(value) < 1e7 else f"{value:.3e}"
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(value))


def write_csv(batches: Iterable[Columns], file: TextIO) -> None:
    """Full precision, an empty cell for no answer, and no text that a spreadsheet would take as a formula."""
    writer = csv.writer(file, lineterminator="\n")
    for number, batch in enumerate(batches):
        if number == 0 and batch:
            writer.writerow(map(_csv_cell, batch))
        writer.writerows(zip(*map(_csv_column, batch.values()), strict=True))


def _print(batches: Iterable[Columns], format: str, labels: Collection[str]) -> None:
    if format == "csv":
        write_csv(batches, sys.stdout)
    elif format == "json":
        encode = json.JSONEncoder(allow_nan=False).encode
        lead = "[\n"
        for batch in batches:
            for row in zip(*map(plain, batch.values()), strict=True):
                sys.stdout.write(lead + encode(dict(zip(batch, row, strict=True))))
                lead = ",\n"
        print("\n]" if lead == ",\n" else "[]")
    else:
        print(_table(batches, labels))


def _columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {
        name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)
    }


def _listed(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else values


def _table(batches: Iterable[Columns], labels: Collection[str]) -> str:
    whole: dict[str, list[Any]] = {}
    for batch in batches:
        for name, values in batch.items():
            whole.setdefault(name, []).extend(_listed(values))
    columns = []
    for name, values in whole.items():
        style = ".12g" if name in labels else ".3e" if name == "pf" else None
        cells = [
            name,
            *(
                f"{v:{style}}" if style and isinstance(v, float) and v == v else format_value(v)
                for v in values
            ),
        ]
        width = max(map(cell_len, cells))
        numeric = all(cell in ("", "-") or _NUMBER.fullmatch(cell.removesuffix("%")) for cell in cells[1:])
        pads = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append([pad + cell if numeric else cell + pad for pad, cell in zip(pads, cells, strict=True)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _csv_column(values: Any) -> list[Any]:
    if hasattr(values, "dtype") and values.dtype.kind in "fiu" and (values == values).all():
        return values.tolist()
    return [_csv_cell(value) for value in _listed(values)]


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        formula = value.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value)
        return f"'{value}" if formula or value.startswith(("\t", "\r")) else value
    return None if value != value else value
