"""The published tables in `data/`."""

import csv
import functools
from pathlib import Path


@functools.cache
def bundled_rows(name: str) -> tuple[dict[str, str], ...]:
    """A table's rows, without the comments that credit its source."""
    text = (Path(__file__).parent / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return tuple(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))
