"""Take the cases that an older cube of the same study already holds, and solve only the rest."""

import json
from typing import Any

import numpy as np

from sweep.cube.blocks import Cube, DamageError
from sweep.cube.store import Location
from sweep.engine.fingerprint import difference, software_of
from sweep.engine.solving.evaluate import evaluate_block, evaluate_cases, whole_axes
from sweep.errors import InputError
from sweep.reliability.result import Status
from sweep.study.axis import Axis
from sweep.study.loading import load
from sweep.study.model import Study

_FREE = ("name", "description", "assumptions", "axes", "calibration")  # what may differ between the two


class Reuse:
    def __init__(self, study: Study, old: Location) -> None:
        """Raises InputError unless a case in the old cube is just what this study would give for it."""
        self.study, self.cube = study, Cube.open(old, patient=True)
        header = self.cube.header
        before = load(json.loads(header.study))
        software = software_of(before)
        if header.software["code"] != software["code"]:
            raise self._refusal(f"it was made with other code ({difference(header.software, software)})")
        for key in {**before.document, **study.document}:
            if key not in _FREE and _content(before, key) != _content(study, key):
                raise self._refusal(f"its study differs in [{key}], and only the values of axes may differ")
        if [_form(axis) for axis in before.axes] != [_form(axis) for axis in study.axes]:
            raise self._refusal("its study has other axes, or has them in another order")
        # For each label of each axis, its position in the old cube, or -1.
        self.positions = [_match(new, old) for new, old in zip(study.axes, before.axes, strict=True)]
        # Along a whole axis, each case depends on which others there are.
        whole, self.obstacle = whole_axes(study), None
        for axis, old_axis, at in zip(study.axes, before.axes, self.positions, strict=True):
            if axis.name in whole and not np.array_equal(at, np.arange(len(old_axis))):
                self.obstacle = (
                    f"the axis {axis.name} has changed, and the cases along it are solved together"
                )
                at[:] = -1

    def evaluate(self, block: tuple[slice, ...]) -> tuple[dict[str, np.ndarray], int]:
        """The block's outputs, and the number of cases taken from the old cube."""
        layout = self.cube.layout
        positions = [at[part] for at, part in zip(self.positions, block, strict=True)]
        shape = tuple(map(len, positions))
        box = np.ix_(*(at >= 0 for at in positions))
        found = [at[at >= 0] for at in positions]
        results = {}
        try:
            for name, array in layout.outputs.items():
                inner = layout.inner_shape(name)
                results[name] = np.full((*shape, *inner), array.fill, array.dtype)
                results[name][box] = self.cube.read(name, [*found, *map(np.arange, inner)])
        except DamageError:
            return evaluate_block(self.study, block), 0
        new = (results["status"] == Status.PENDING).any(axis=-1)
        if new.all():
            return evaluate_block(self.study, block), 0
        if new.any():
            cases = np.argwhere(new) + [part.start for part in block]
            for name, values in evaluate_cases(self.study, cases).items():
                results[name][new] = values
        return results, int(np.count_nonzero(~new))

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"cannot reuse this cube: {reason}. Run without --reuse.", self.cube.store.name)


def _content(study: Study, key: str) -> Any:
    """A part of the study. The order of its entries counts, except for parameters."""
    return json.dumps(study.document.get(key), sort_keys=key == "parameters")


def _form(axis: Axis) -> tuple[str, list[str]]:
    return axis.name, sorted(axis.columns)


def _match(new: Axis, old: Axis) -> np.ndarray:
    """A label matches only if it also sets the same values."""

    def rows(axis: Axis) -> Any:
        columns = [axis.columns[name].tolist() for name in sorted(axis.columns)]
        return zip(axis.labels.tolist(), *columns, strict=True)

    places = {row: at for at, row in enumerate(rows(old))}
    return np.array([places.get(row, -1) for row in rows(new)], int)
