"""Choose cases by label. Labels become positions here, never through xarray's keywords or `nearest`."""

from __future__ import annotations

import difflib
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sweep.errors import InputError, suggest

if TYPE_CHECKING:
    import xarray as xr

    from sweep.study.model import Study

Where: TypeAlias = Mapping[str, Any] | Sequence[str] | str | None
"""`{"age": 25}` with a label, list, slice or selection text for each axis, or `["age=25"]`."""

# Tables print labels to 12 digits, and what they print must select.
_TOLERANCE = 1e-11


def select(dataset: xr.Dataset, where: Where) -> xr.Dataset:
    """The chosen part of a cube, still unread. Every dimension stays, with its labels in the cube's order."""
    return dataset.isel({dim: indexer(at) for dim, at in positions(dataset, where).items()})


def positions(dataset: xr.Dataset, where: Where) -> dict[str, np.ndarray]:
    """The rising positions chosen on each dimension that `where` names."""
    chosen = {}
    for dim, selection in conditions(where).items():
        check_dimension(dataset, dim, "--where")
        try:
            chosen[dim] = np.unique(_Labels(dataset[dim].values).find(selection))
        except InputError as error:
            raise error.at(key=f"--where {dim}") from None
    return chosen


def without_systems(dataset: xr.Dataset, study: Study, across: Sequence[str], where: Where) -> Where:
    """`where` without the systems across these axes, unless it names limit states itself.

    Such a system is the same all along its axis and below each of its members, so it would hide them.
    """
    names = dataset["limit_state"].values.tolist()
    own = [name for name in names if study.combined_over(name).isdisjoint(across)]
    return {"limit_state": own, **conditions(where)} if 0 < len(own) < len(names) else where


def conditions(where: Where) -> dict[str, Any]:
    """Each axis's selection, from either form of `where`."""
    if isinstance(where, Mapping):
        return {_tidy(str(dim)): selection for dim, selection in where.items()}
    found: dict[str, Any] = {}
    for text in [where] if isinstance(where, str) else where or ():
        name, equals, selection = str(text).partition("=")
        dim = _tidy(name)
        if not equals or not dim:
            raise InputError(
                f"cannot read {text!r}. Write AXIS=SELECTION, as in age=25, age=5,10 or age=5:25.",
                key="--where",
            )
        if dim in found:
            raise InputError(
                f"{dim} is selected twice. Give it once, as in {dim}={found[dim]},{selection}.", key="--where"
            )
        found[dim] = selection
    return found


def check_dimension(dataset: xr.Dataset, dim: str, option: str) -> None:
    if dim not in dataset.dims:
        raise InputError(f"the cube has no axis {dim!r}.{suggest(dim, map(str, dataset.dims))}", key=option)


def indexer(at: np.ndarray) -> slice | np.ndarray:
    """Rising positions as a slice where they are contiguous, which stores read faster."""
    return slice(int(at[0]), int(at[-1]) + 1) if at[-1] - at[0] + 1 == len(at) else at


def label_text(label: Any) -> str:
    """A label as a person would type it."""
    return label if isinstance(label, str) else f"{label:.12g}"


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)  # a mask is not the labels 0 and 1
    except (TypeError, ValueError, OverflowError):
        return math.nan


class _Labels:
    """The labels of one dimension."""

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = labels
        self.numeric = labels.dtype.kind in "fiu"
        self.by_text = {} if self.numeric else {str(label): at for at, label in enumerate(labels)}

    def find(self, selection: Any) -> np.ndarray:
        if hasattr(selection, "tolist"):
            selection = selection.tolist()
        elif hasattr(selection, "to_numpy"):
            selection = selection.to_numpy().tolist()
        if isinstance(selection, str):
            return self._parse(selection)
        if isinstance(selection, slice):
            if selection.step is not None:
                raise InputError("a range takes no step. List the labels instead.")
            return self._between(selection.start, selection.stop)
        items = list(selection) if isinstance(selection, Iterable) else [selection]
        if not items:
            raise InputError("the selection is empty. Give at least one label.")
        return np.array([self._one(item) for item in items])

    def _parse(self, text: str) -> np.ndarray:
        """A label may itself hold commas and colons, so the longest run of pieces that is one wins."""
        pieces = text.split(",")
        longest = 1 + max((label.count(",") for label in self.by_text), default=0)
        found, start = [], 0
        while start < len(pieces):
            for stop in range(min(start + longest, len(pieces)), start, -1):
                at = self._lookup(",".join(pieces[start:stop]))
                if at is not None:
                    found.append(np.array([at]))
                    break
            else:
                found.append(self._range(pieces[start]))
            start = stop
        return np.concatenate(found)

    def _range(self, text: str) -> np.ndarray:
        parts = text.split(":")
        if self.numeric and len(parts) > 2:
            raise InputError(f"cannot read {text!r}. A range is low:high, with no step.")
        most = 1 + max((label.count(":") for label in self.by_text), default=0)
        for cut in range(1, min(len(parts), most + 1)):
            ends = [end if end.strip() else None for end in (":".join(parts[:cut]), ":".join(parts[cut:]))]
            if self.numeric or all(end is None or self._lookup(end) is not None for end in ends):
                return self._between(*ends)
        raise self._unknown(text)

    def _between(self, low: Any, high: Any) -> np.ndarray:
        """Numbers by value, and named labels by their order in the cube. None leaves an end open."""
        if self.numeric:
            scale = self.labels
            first = -math.inf if low is None else _number(low)
            last = math.inf if high is None else _number(high)
            if math.isnan(first) or math.isnan(last):
                raise InputError(f"the ends of a range must be numbers, not {low!r} and {high!r}.")
        else:
            scale = np.arange(len(self.labels))
            first = 0 if low is None else self._one(low)
            last = len(scale) if high is None else self._one(high)
        if first > last:
            raise InputError(f"the range {low}:{high} runs backwards. Write {high}:{low}.")
        slack = _TOLERANCE * np.abs(np.nan_to_num(scale, posinf=0, neginf=0))
        inside = np.flatnonzero((scale + slack >= first) & (scale - slack <= last))
        if not inside.size:
            nearest = self._nearest(last if low is None else first)
            raise InputError(f"no label lies in {first:g}:{last:g}. The nearest are {nearest}.")
        return inside

    def _one(self, label: Any) -> int:
        at = self._lookup(label)
        if at is None:
            raise self._unknown(label)
        return at

    def _lookup(self, label: Any) -> int | None:
        if not self.numeric:
            return self.by_text.get(str(label), self.by_text.get(_tidy(str(label))))
        value = _number(label)
        if not math.isfinite(value):
            return next(iter(np.flatnonzero(self.labels == value).tolist()), None)
        at = int(np.argmin(np.abs(self.labels - value)))
        return at if abs(self.labels[at] - value) <= _TOLERANCE * abs(value) else None

    def _unknown(self, label: Any) -> InputError:
        return InputError(f"there is no label {str(label)[:100]!r}. The nearest are {self._nearest(label)}.")

    def _nearest(self, label: Any) -> str:
        if self.numeric:
            with np.errstate(invalid="ignore"):  # inf from inf
                order = np.argsort(np.abs(self.labels - _number(label)), kind="stable")
            return ", ".join(map(label_text, np.sort(self.labels[order[:3]])))
        word = str(label)[:100].casefold()
        folded = {text.casefold(): text for text in self.by_text}
        # Comparing strings is slow, so a long table is first cut to the labels that sort near the word.
        ranked = sorted([*folded, word])
        middle = ranked.index(word)
        near = [
            text for text in dict.fromkeys(ranked[max(middle - 1000, 0) : middle + 1000]) if text in folded
        ]
        return ", ".join(repr(folded[text]) for text in difflib.get_close_matches(word, near, n=5, cutoff=0))
