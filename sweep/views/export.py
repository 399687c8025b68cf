"""Write a query's result to a file, whose ending chooses the format."""

from __future__ import annotations

import importlib.util
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.analysis.rows import batches, row_count
from sweep.errors import InputError, needs_extra
from sweep.views import files
from sweep.views.tables import write_csv

if TYPE_CHECKING:
    import xarray as xr

_SHEET_ROWS = 2**20 - 1  # what Excel holds under the headings


def endings() -> list[str]:
    return list(_WRITERS)


def check_target(output: str | os.PathLike[str]) -> Path:
    """Refuse a file that could not be written, before the work of filling it."""
    path = files.check_output(output, endings())
    suffix = path.suffix.lower()
    if not all(importlib.util.find_spec(module) for module in _NEEDS.get(suffix, ())):
        raise needs_extra(f"A {suffix} file", "export", str(path))
    return path


def export(dataset: xr.Dataset, output: str | os.PathLike[str]) -> None:
    """Write the whole file or none of it."""
    path = check_target(output)
    with files.replacing(path) as partial:
        _WRITERS[path.suffix.lower()](dataset, partial)


def sheet_cell(sheet: Any, value: Any) -> Any:
    """A cell for a sheet that is only written. None and NaN leave it empty, and text is never a formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if value is None or (not isinstance(value, str) and not math.isinf(value)):
        return WriteOnlyCell(sheet, None if value is None or math.isnan(value) else value)
    text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
    text.data_type = "s"
    return text


def _csv(dataset: xr.Dataset, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(batches(dataset), file)


def _xlsx(dataset: xr.Dataset, path: Path) -> None:
    from openpyxl import Workbook

    if row_count(dataset) > _SHEET_ROWS:
        raise InputError(
            f"{row_count(dataset):,} rows are too many for a spreadsheet, which takes {_SHEET_ROWS:,}. "
            "Narrow the query, or write .parquet, .nc or .csv."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:  # a bare number is written much faster
        return value if isinstance(value, int | float) and math.isfinite(value) else sheet_cell(sheet, value)

    for number, batch in enumerate(batches(dataset)):
        if number == 0:
            sheet.append([cell(name) for name in batch])
        for row in zip(*(values.tolist() for values in batch.values()), strict=True):
            sheet.append([cell(value) for value in row])
    if dataset.attrs.get("notes"):
        notes = book.create_sheet("notes")
        for note in dataset.attrs["notes"]:
            notes.append([note])
    book.save(path)


def _parquet(dataset: xr.Dataset, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    empty = next(batches(dataset, limit=0))
    schema = pa.schema(
        (name, pa.from_numpy_dtype(values.dtype) if values.dtype.kind in "fiub" else pa.string())
        for name, values in empty.items()
    )
    with pq.ParquetWriter(path, schema) as writer:
        for batch in batches(dataset):
            columns = {name: v if v.dtype.kind in "fiub" else v.tolist() for name, v in batch.items()}
            writer.write_table(pa.table(columns, schema=schema))


def _netcdf(dataset: xr.Dataset, path: Path) -> None:
    texts = {name: v.dims for name, v in dataset.coords.items() if v.dtype.kind not in "fiub"}
    dataset = dataset.drop_encoding().assign_coords(
        {name: (dims, dataset[name].values.astype(object)) for name, dims in texts.items()}
    )
    for name in [name for name, array in dataset.data_vars.items() if array.dtype == object]:
        dataset[name] = dataset[name].fillna("")
    dataset.attrs = {**dataset.attrs, "notes": " ".join(dataset.attrs.get("notes", ()))}
    # In chunks, a selection larger than memory is copied a piece at a time.
    chunked = dataset.chunk("auto") if row_count(dataset) > 2**22 else dataset
    chunked.to_netcdf(path, engine="h5netcdf", compute=False).compute(scheduler="synchronous")


_WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {
    ".csv": _csv,
    ".xlsx": _xlsx,
    ".parquet": _parquet,
    ".nc": _netcdf,
}
_NEEDS = {".parquet": ["pyarrow"], ".nc": ["h5netcdf", "h5py"]}
