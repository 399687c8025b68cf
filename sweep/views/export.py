"""Write a query's result to a file, whose ending chooses the format."""

from __future__ import annotations

import importlib.util
import math
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.analysis.rows import batches, row_count
from sweep.errors import InputError, RunError
from sweep.views.tables import write_csv

if TYPE_CHECKING:
    import xarray as xr

_SHEET_ROWS = 2**20 - 1  # what Excel holds under the headings


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse a file that could not be written, before the work of filling it."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"end the name with one of {', '.join(_WRITERS)}.", str(path))
    if not all(importlib.util.find_spec(module) for module in _NEEDS.get(suffix, ())):
        raise InputError(f"{suffix} files need an extra: pip install 'hullsweep[export]'", str(path))
    if path.is_dir():
        raise InputError("this is a folder. Name a file.", str(path))
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist. Create it first.", str(path))


def export(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the whole file or none of it."""
    check_target(path)
    path = Path(path)
    partial = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        partial.touch()
        _WRITERS[path.suffix.lower()](dataset, partial)
        partial.replace(path)
    except OSError as error:
        raise RunError(f"{path}: cannot write it: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)


def _csv(dataset: xr.Dataset, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(batches(dataset), file)


def _xlsx(dataset: xr.Dataset, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if row_count(dataset) > _SHEET_ROWS:
        raise InputError(
            f"{row_count(dataset):,} rows are too many for a spreadsheet, which takes {_SHEET_ROWS:,}. "
            "Narrow the query, or write .parquet, .nc or .csv."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str) and not math.isinf(value):
            return None if math.isnan(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # or a label such as =A1 would be a formula
        return text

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
