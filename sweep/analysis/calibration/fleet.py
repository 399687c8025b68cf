"""The ships of a calibration: their weights, targets, present designs and present betas."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.tally import STATUS_NAMES, Tally, answered
from sweep.cube.select import Where, label_text, positions
from sweep.cube.tiles import Tiles
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Node, lift
from sweep.study.model import Calibration, Study

if TYPE_CHECKING:
    import xarray as xr

MAX_SHIPS = 10**7  # the fit holds about 300 bytes for each
_NAMED = 10


class Fleet:
    """A ship is a combination of labels on the axes outside `worst_over`.

    Arrays have a row for each ship and, as a rule, one column. Where the design or the target varies over an
    axis of `worst_over`, that axis gives further columns.
    """

    def __init__(
        self, dataset: xr.Dataset, study: Study, spec: Calibration, where: Where, target: float | str | None
    ) -> None:
        self.study, self.spec = study, spec
        names = [axis.name for axis in study.axes]
        dataset = _whole(dataset, [*names, "limit_state"])
        chosen = positions(dataset, where)
        chosen["limit_state"] = _states(dataset, spec, chosen)
        self.states: list[str] = dataset["limit_state"].values[chosen["limit_state"]].tolist()
        self.positions = [
            _in_study(dataset[axis.name].values, axis.labels)[chosen.get(axis.name, slice(None))]
            for axis in study.axes
        ]
        if spec.design in names:
            raise InputError(
                f"{spec.design} is an axis, but the rule gives each ship one value of it. "
                "Run the study without that axis.",
                key="calibration.design",
            )
        solved = study.analysis.solve_for
        if solved not in (None, spec.design):
            raise InputError(
                f"this cube solves for {solved}, so its beta does not depend on {spec.design}. "
                "Run the study without solve_for.",
                key="analysis.solve_for",
            )
        present = study.parameters[spec.design].value
        aim = spec.target_beta if target is None else "mean" if target == "mean" else lift(target)
        weight = lift(1) if spec.weight is None else spec.weight
        nodes = {
            "rule": spec.rule,
            "weight": weight,
            **({"target_beta": aim} if isinstance(aim, Node) else {}),
        }
        for key, node in nodes.items():
            if solved in node.symbols:
                raise InputError(f"this cannot read {solved}, which is solved for.", key=f"calibration.{key}")

        read = present.symbols.union(*(node.symbols for node in nodes.values()))
        worst = [at for at, name in enumerate(names) if name in spec.worst_over]
        self.lowest_over = [at for at in worst if not solved and read.isdisjoint(study.axes[at].columns)]
        self._ship_axes = [at for at in range(len(names)) if at not in worst]
        self._order = [*self._ship_axes, *worst]
        self._shape = [1 if at in self.lowest_over else len(part) for at, part in enumerate(self.positions)]
        self.ships = math.prod(self._shape[at] for at in self._ship_axes)
        if math.prod(self._shape) > MAX_SHIPS:
            raise InputError(
                f"{math.prod(self._shape):,} ships are more than a calibration takes ({MAX_SHIPS:,}). "
                "Choose fewer with --where."
            )

        self.tally = Tally()
        stored = self._read(dataset, chosen, ["beta", solved] if solved else ["beta"])
        self.beta = stored["beta"]
        self.design = stored[solved] if solved else self.evaluate(present)
        self.weight = self._weights(weight)
        self.target = self.evaluate(aim if isinstance(aim, Node) else lift(self.mean(self.beta.min(1))))
        self.require(np.isfinite(self.target), "the target is not a finite number", "target_beta")

    def evaluate(self, node: Node) -> np.ndarray:
        values = {
            name: column[self.positions[at]].reshape(
                [-1 if other is axis else 1 for other in self.study.axes]
            )
            for at, axis in enumerate(self.study.axes)
            for name, column in axis.columns.items()
            if name in node.symbols
        }
        return self.by_ship(evaluate([node], values)[0])

    def by_ship(self, grid: np.ndarray) -> np.ndarray:
        return np.broadcast_to(grid, self._shape).transpose(self._order).reshape(self.ships, -1)

    def on_grid(self, by_ship: np.ndarray) -> np.ndarray:
        return by_ship.reshape([self._shape[at] for at in self._order]).transpose(np.argsort(self._order))

    def mean(self, values: np.ndarray) -> float:
        """The weighted mean over the ships whose value is finite."""
        weight = np.where(np.isfinite(values), self.weight, 0)
        return float(weight @ np.where(weight > 0, values, 0) / weight.sum()) if weight.any() else math.nan

    def labels(self, ship: int) -> dict[str, Any]:
        index = np.unravel_index(ship, [1, *(self._shape[at] for at in self._ship_axes)])[1:]
        return {
            self.study.axes[at].name: self.study.axes[at].labels[self.positions[at][[place]]].tolist()[0]
            for at, place in zip(self._ship_axes, index, strict=True)
        }

    def cases(self, ships: np.ndarray) -> np.ndarray:
        """The place in the study's grid of all these ships' cases, by ship, case and axis."""
        lengths = [len(self.positions[at]) for at in self._order]
        each = math.prod(lengths) // self.ships
        places = np.unravel_index((ships[:, None] * each + np.arange(each)).ravel(), [1, *lengths])[1:]
        cases = np.empty((len(ships), each, len(lengths)), np.intp)
        for at, place in zip(self._order, places, strict=True):
            cases[:, :, at] = self.positions[at][place].reshape(len(ships), each)
        return cases

    def name(self, ships: np.ndarray) -> str:
        """Some ships, for a message."""
        first = _describe(self.labels(int(ships[0]))) or "the only ship"
        return first if len(ships) == 1 else f"{len(ships):,} ships, among them {first}"

    def require(self, holds: np.ndarray, problem: str, key: str) -> None:
        if not holds.all():
            ships = self.name(np.flatnonzero(~holds.all(1)))
            raise InputError(
                f"{problem} for {ships}. Mend it, or leave them out with --where.", key=f"calibration.{key}"
            )

    def _weights(self, node: Node) -> np.ndarray:
        for axis in self.study.axes:
            if axis.name in self.spec.worst_over and not node.symbols.isdisjoint(axis.columns):
                raise InputError(
                    f"a ship has one weight, so it cannot vary over {axis.name}, which is in worst_over.",
                    key="calibration.weight",
                )
        weight = self.evaluate(node)
        self.require(np.isfinite(weight) & (weight >= 0), "the weight is negative or undefined", "weight")
        if not weight.any():
            raise InputError(
                "every ship has the weight 0. Give some a positive one.", key="calibration.weight"
            )
        if not np.isfinite(self.beta.min(1)[weight[:, 0] > 0]).any():
            raise InputError(
                "no ship has a finite beta, so there is nothing to fit. Choose another limit state.",
                key="calibration.limit_state",
            )
        return weight[:, 0] / weight[:, 0].sum()

    def _read(
        self, dataset: xr.Dataset, chosen: Mapping[str, np.ndarray], names: list[str]
    ) -> dict[str, np.ndarray]:
        tiles = Tiles(dataset, chosen, [*names, "status"])
        grids = {name: np.full(self._shape, np.inf) for name in names}
        failed: list[str] = []
        for tile, arrays in tiles:
            self.tally.add(arrays["status"])
            if self.tally.unanswered and len(failed) < _NAMED:
                for case in np.argwhere(~answered(arrays["status"]))[: _NAMED - len(failed)]:
                    labels = {
                        dim: dataset[dim].values[tiles.positions[dim][tile[dim]][at]]
                        for dim, at in zip(tiles.dims, case, strict=True)
                    }
                    failed.append(f"  {_describe(labels)}: {STATUS_NAMES[arrays['status'][tuple(case)]]}")
            own = tuple(
                slice(None) if at in self.lowest_over else tile[dim] for at, dim in enumerate(tiles.dims[:-1])
            )
            for name, grid in grids.items():
                grid[own] = np.minimum(
                    grid[own], arrays[name].min(-1).min(tuple(self.lowest_over), keepdims=True)
                )
        if failed:
            more = self.tally.unanswered - len(failed)
            head, *rest = self.tally.notes("a calibration needs them all")
            remedy = "Leave them out with --where, or mend the study."
            lines = [
                head,
                *failed,
                *([f"  and {more:,} more"] if more else []),
                rest[0] if self.tally.counts["pending"] else remedy,
            ]
            raise InputError("\n".join(lines))
        return {name: self.by_ship(grid) for name, grid in grids.items()}


def _describe(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={label_text(label)}" for name, label in labels.items())


def _whole(dataset: xr.Dataset, dims: list[str]) -> xr.Dataset:
    """A dataset that xarray has cut to single labels, with those dimensions back in the study's order."""
    if "beta" not in dataset or "status" not in dataset or any(dim not in dataset.coords for dim in dims):
        raise InputError(
            "this dataset lacks beta, status or an axis. Give the cube, and select with `where`."
        )
    if list(dataset["beta"].dims) == dims:
        return dataset
    dataset = dataset.drop_dims("variable", errors="ignore")
    return dataset.expand_dims([dim for dim in dims if dim not in dataset.dims]).transpose(*dims)


def _in_study(labels: np.ndarray, study_labels: np.ndarray) -> np.ndarray:
    if np.array_equal(labels, study_labels):
        return np.arange(len(labels))
    places = {label: at for at, label in enumerate(study_labels.tolist())}
    if not places.keys() >= set(labels.tolist()):
        raise InputError("this dataset has labels that its study lacks. Give the cube as it was written.")
    return np.array([places[label] for label in labels.tolist()])


def _states(dataset: xr.Dataset, spec: Calibration, chosen: Mapping[str, np.ndarray]) -> np.ndarray:
    """`where` has the last word, then the study."""
    if "limit_state" in chosen:
        return chosen["limit_state"]
    if spec.limit_state is not None:
        return positions(dataset, {"limit_state": [spec.limit_state]})["limit_state"]
    return np.arange(dataset.sizes["limit_state"])
