"""Count the results that an analysis touched, by status, and put the bad news into words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sweep.cube.select import Where, positions
from sweep.cube.tiles import Tile, Tiles
from sweep.errors import InputError
from sweep.reliability.result import Status, named_counts

if TYPE_CHECKING:
    import xarray as xr

STATUS_NAMES = np.array([status.name.lower() for status in Status], dtype=object)
DOUBTFUL = "they missed their accuracy check, and are used as they stand"


def answered(status: np.ndarray) -> np.ndarray:
    return (status == Status.OK) | (status == Status.DOUBTFUL)


class Tally:
    def __init__(self) -> None:
        self._counts = np.zeros(len(Status), np.int64)

    def add(self, status: np.ndarray) -> None:
        others = status[status != Status.OK]
        if np.isnan(others).any():
            raise InputError("some cases of this dataset are masked. Give the cube, and select with `where`.")
        self._counts += np.bincount(others.astype(np.intp), minlength=len(Status))
        self._counts[Status.OK] += status.size - others.size

    @property
    def counts(self) -> dict[str, int]:
        return named_counts(self._counts.tolist())

    @property
    def unanswered(self) -> int:
        return int(self._counts.sum() - self._counts[Status.OK] - self._counts[Status.DOUBTFUL])

    def notes(self, fate: str) -> list[str]:
        """Sentences on the cases that are not `ok`. `fate` says what became of those without an answer."""
        counts, total, notes = self.counts, self._counts.sum(), []
        if self.unanswered:
            kinds = [name for name, count in counts.items() if count and name not in ("ok", "doubtful")]
            listed = ", ".join(f"{counts[name]:,} {name}" for name in kinds)
            notes.append(f"No answer in {self.unanswered:,} of {total:,} results ({listed}): {fate}.")
        if counts["pending"]:
            notes.append("Run the study again to finish the pending cases.")
        if counts["doubtful"]:
            notes.append(f"{counts['doubtful']:,} of {total:,} results are doubtful: {DOUBTFUL}.")
        return notes


def invalid_reasons(dataset: xr.Dataset, where: Where = None) -> list[str]:
    """Why the first few invalid cases of a selection are so, in a sentence each."""
    from sweep.cube.opening import study_of  # these are slow to import, and seldom needed
    from sweep.engine.findings import explained, first_invalid

    try:
        study = study_of(dataset)
    except InputError:  # a dataset without its study, or a plug-in that is not installed here
        return []
    tiles = Tiles(dataset, positions(dataset, where), ["status"])

    def index(tile: Tile, within: list[int]) -> list[int]:
        """In the whole study, of which the dataset may be a part."""
        at = {dim: tiles.positions[dim][tile[dim]][at] for dim, at in zip(tiles.dims, within, strict=False)}
        labels = [dataset[axis.name].values[at.get(axis.name, ())] for axis in study.axes]
        return [int(np.argmax(axis.labels == label)) for axis, label in zip(study.axes, labels, strict=True)]

    for tile, arrays in tiles:
        status = arrays["status"] if "limit_state" in tiles.dims else arrays["status"][..., None]
        if ranked := [(rank, index(tile, within)) for rank, within in first_invalid(status)]:
            return [str(text) for _, _, text in explained(study, ranked)]
    return []
