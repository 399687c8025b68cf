"""Take the cases that an older cube computed just as this study would, and solve only the rest."""

import itertools
from typing import Any

import numpy as np

from sweep.cube.blocks import Cube, DamageError
from sweep.cube.store import Location
from sweep.engine.computation import Catalogue, Computation, is_choice, plain_name
from sweep.engine.fingerprint import difference, software_of
from sweep.engine.solving.evaluate import evaluate_block, evaluate_cases, whole_axes
from sweep.errors import InputError
from sweep.reliability.result import Status
from sweep.study.axis import Axis
from sweep.study.building.assembly import rebuild
from sweep.study.model import Study
from sweep.study.stored import stored_study

Choices = tuple[tuple[str, float], ...]  # which formula a level gives for each parameter

# A study that differs only in these is the same one, so it is never refused: what differs is solved again.
_VARIED = ("name", "description", "assumptions", "axes", "calibration")


class Reuse:
    def __init__(self, study: Study, old: Location) -> None:
        """Raises InputError if the old cube is of a study that computes something else."""
        self.study, self.cube = study, Cube.open(old, patient=True)
        header = self.cube.header
        before = stored_study(header.study)
        software = software_of(before)
        if header.software["code"] != software["code"]:
            raise self._refusal(f"it was made with other code ({difference(header.software, software)})")
        if [axis.name for axis in before.axes] != [axis.name for axis in study.axes]:
            raise self._refusal("its study has other axes, or has them in another order")
        catalogue = Catalogue()  # of two studies just built: calls that have been at work hold their results
        self._new, self._old = (Computation(s, catalogue) for s in (rebuild(study.document, None), before))
        self._verdicts: dict[tuple[int, ...], bool] = {}
        pairs = list(zip(study.axes, before.axes, strict=True))
        # For each label of each axis, its position in the old cube, or -1.
        self.positions = [_match(new, old, self._new.reads) for new, old in pairs]
        # Labels that give the same formulas, here and there, are of one kind.
        self._kinds = [_kinds(new, old, at) for (new, old), at in zip(pairs, self.positions, strict=True)]

        self.obstacle = None
        whole = whole_axes(study)
        self._whole = tuple(at for at, axis in enumerate(study.axes) if axis.name in whole)
        every = itertools.product(*(range(len(kinds)) for kinds, _ in self._kinds))
        if not any(map(self._is_same, every)):
            if changed := _changed(before, study):
                raise self._refusal(f"its study differs in {changed}, and so computes other results")
            self.obstacle = "no case is computed as it was there"
        for at in self._whole:  # along these, each case depends on which others there are
            if not np.array_equal(self.positions[at], np.arange(before.shape[at])):
                name = study.axes[at].name
                self.obstacle = f"the axis {name} has changed, and the cases along it are solved together"

    def evaluate(self, block: tuple[slice, ...]) -> tuple[dict[str, np.ndarray], int]:
        """The block's outputs, and the number of cases taken from the old cube."""
        layout = self.cube.layout
        positions = [at[part] for at, part in zip(self.positions, block, strict=True)]
        if self.obstacle or not all((at >= 0).any() for at in positions):
            return evaluate_block(self.study, block), 0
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
        lacking = np.isin(results["status"], (Status.PENDING, Status.CALL_FAILED)).any(axis=-1)
        new = lacking | ~self._same(block)
        if new.all():
            return evaluate_block(self.study, block), 0
        if new.any():
            cases = np.argwhere(new) + [part.start for part in block]
            for name, values in evaluate_cases(self.study, cases).items():
                results[name][new] = values
        return results, int(np.count_nonzero(~new))

    def _same(self, block: tuple[slice, ...]) -> np.ndarray:
        """Where the two studies have the same formulas, in a shape that broadcasts to the block."""
        found = [
            np.unique(kind[part], return_inverse=True)
            for (_, kind), part in zip(self._kinds, block, strict=True)
        ]
        table = np.array(
            [self._is_same(kinds) for kinds in itertools.product(*(kinds for kinds, _ in found))]
        )
        table = table.reshape([len(kinds) for kinds, _ in found])
        return np.asarray(np.all(table[np.ix_(*(at for _, at in found))], self._whole, keepdims=True))

    def _is_same(self, kinds: tuple[int, ...]) -> bool:
        if kinds not in self._verdicts:
            pairs = [known[kind] for (known, _), kind in zip(self._kinds, kinds, strict=True)]
            new, old = (dict(choice for pair in pairs for choice in pair[side]) for side in (0, 1))
            self._verdicts[kinds] = self._new.number(new) == self._old.number(old)
        return self._verdicts[kinds]

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"cannot reuse this cube: {reason}. Run without --reuse.", self.cube.store.name)


def _changed(before: Study, study: Study) -> str:
    """The sections that are written differently, in words. They never decide what is taken."""
    keys = [key for key in {**before.document, **study.document} if key not in _VARIED]
    return " and ".join(f"[{key}]" for key in keys if _written(before, key) != _written(study, key))


def _written(study: Study, key: str) -> Any:
    entry = study.document.get(key)
    return list(entry.items()) if key in ("variables", "limit_states") and entry else entry


def _match(new: Axis, old: Axis, read: set[str]) -> np.ndarray:
    """A label matches only if it also sets the same numbers. A column that one lacks shows in the graphs."""
    columns = [{plain_name(name): values for name, values in axis.columns.items()} for axis in (new, old)]
    places = {label: at for at, label in enumerate(old.labels.tolist())}
    found = np.array([places.get(label, -1) for label in new.labels.tolist()], int)
    for name in read.intersection(*columns):
        found[columns[0][name] != columns[1][name][found]] = -1
    return found


def _kinds(new: Axis, old: Axis, positions: np.ndarray) -> tuple[list[tuple[Choices, Choices]], np.ndarray]:
    """The distinct pairs of choices, new and old, and which of them each new label makes."""
    names = [[name for name in axis.columns if is_choice(name)] for axis in (new, old)]
    columns = [new.columns[name] for name in names[0]] + [old.columns[name][positions] for name in names[1]]
    if not columns:
        return [((), ())], np.zeros(len(new), int)
    rows, kind = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    count = len(names[0])
    pairs = [
        (tuple(zip(names[0], row[:count], strict=True)), tuple(zip(names[1], row[count:], strict=True)))
        for row in rows.tolist()
    ]
    return pairs, kind
