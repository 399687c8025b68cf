"""The ships of a calibration: their weights, targets, present designs and present betas."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.tally import STATUS_NAMES, Tally, answered, invalid_reasons
from sweep.analysis.target import refuse_probability
from sweep.analysis.weights import places_among
from sweep.cube.select import Where, label_text, positions
from sweep.cube.tiles import Tiles
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Node, lift
from sweep.study.model import Calibration, Study

if TYPE_CHECKING:
    import xarray as xr

MAX_SHIPS = 10**7  # the fit holds about 300 bytes for each, and limit state
_NAMED = 10


class Fleet:
    """A ship is a combination of labels on the axes outside `worst_over`.

    Arrays have a row for each ship and a column for each limit state. An axis of `worst_over` gives further
    columns if it is among `apart`, or if the design or the target varies over it.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        study: Study,
        spec: Calibration,
        where: Where,
        target: float | str | Mapping[str, float] | None,
        apart: Collection[str] = (),
    ) -> None:
        self.study, self.spec, self._where = study, spec, where
        names = [axis.name for axis in study.axes]
        dataset = _whole(dataset, [*names, "limit_state"])
        chosen = positions(dataset, where)
        chosen["limit_state"] = _states(dataset, spec, chosen, target)
        self.states: list[str] = dataset["limit_state"].values[chosen["limit_state"]].tolist()
        self.positions = [
            places_among(dataset[axis.name].values, axis.labels)[chosen.get(axis.name, slice(None))]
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
        self._aims = [_aim(spec, target, state) for state in self.states]
        weight = lift(1) if spec.weight is None else spec.weight
        nodes = [("rule", spec.rule), ("weight", weight)]
        nodes += [("target_beta", aim) for aim in self._aims if aim is not None]
        for key, node in nodes:
            if solved in node.symbols:
                raise InputError(f"this cannot read {solved}, which is solved for.", key=f"calibration.{key}")

        read = present.symbols.union(*(node.symbols for _, node in nodes))
        worst = [at for at, name in enumerate(names) if name in spec.worst_over]
        self.lowest_over = [
            at
            for at in worst
            if not solved and names[at] not in apart and read.isdisjoint(study.axes[at].columns)
        ]
        self._ship_axes = [at for at in range(len(names)) if at not in worst]
        self._order = [*self._ship_axes, *worst, len(names)]
        self._shape = [1 if at in self.lowest_over else len(part) for at, part in enumerate(self.positions)]
        self.ships = math.prod(self._shape[at] for at in self._ship_axes)
        if math.prod(self._shape) > MAX_SHIPS:
            raise InputError(
                f"{math.prod(self._shape):,} ships are more than a calibration takes ({MAX_SHIPS:,}). "
                "Select fewer."
            )
        self._shape.append(len(self.states))
        # The lengths that a row's columns run over.
        self.columns = {**{names[at]: self._shape[at] for at in worst}, "limit_state": len(self.states)}

        self.tally = Tally()
        stored = self._read(dataset, chosen, ["beta", solved] if solved else ["beta"])
        self.beta = stored["beta"]
        self.design = stored[solved] if solved else self.evaluate(present)
        self.weight = self._weights(weight)
        self.start_from(self.beta)

    def start_from(self, beta: np.ndarray) -> None:
        """Take these as the present betas."""
        self.beta = beta
        mean = lift(self.mean(beta.min(1)))
        aims = [self._on_axes(mean if aim is None else aim, {}) for aim in self._aims]
        self.target = self.by_ship(np.stack(np.broadcast_arrays(*aims), -1))
        self.require(np.isfinite(self.target), "the target is not a finite number", "target_beta")

    def evaluate(self, node: Node, design: np.ndarray | None = None) -> np.ndarray:
        """`design` serves a formula of the study in which the design is left open."""
        given = {} if design is None else {self.spec.design: self.on_grid(design)}
        return self.by_ship(self._on_axes(node, given)[..., None])

    def of_each_ship(self, node: Node, key: str, design: np.ndarray | None = None) -> np.ndarray:
        """A formula that has one value for each ship, as a single column."""
        for axis in self.study.axes:
            if axis.name in self.spec.worst_over and not node.symbols.isdisjoint(axis.columns):
                raise InputError(
                    f"a ship has one {key.replace('costs.', 'value of ')}, so it cannot vary over "
                    f"{axis.name}, which is in worst_over.",
                    key=f"calibration.{key}",
                )
        return self.evaluate(node, design).mean(1, keepdims=True)

    def _on_axes(self, node: Node, given: Mapping[str, np.ndarray]) -> np.ndarray:
        values = {
            name: column[self.positions[at]].reshape(
                [-1 if other is axis else 1 for other in self.study.axes]
            )
            for at, axis in enumerate(self.study.axes)
            for name, column in axis.columns.items()
            if name in node.symbols
        }
        return np.asarray(evaluate([node], {**values, **given})[0], float)

    def by_ship(self, grid: np.ndarray) -> np.ndarray:
        """From an array over the axes and then the limit states."""
        return np.broadcast_to(grid, self._shape).transpose(self._order).reshape(self.ships, -1)

    def on_grid(self, design: np.ndarray) -> np.ndarray:
        """Over the axes alone, since the limit states share one design."""
        whole = np.broadcast_to(design, self.beta.shape).reshape([self._shape[at] for at in self._order])
        return whole.transpose(np.argsort(self._order))[..., 0]

    def by_state(self, values: np.ndarray) -> np.ndarray:
        """Each ship's lowest value in each limit state."""
        return values.reshape(self.ships, -1, len(self.states)).min(1)

    def governing_state(self, beta: np.ndarray) -> np.ndarray:
        """The place of the limit state in which each ship is furthest below its target."""
        return self.by_state(beta - self.target).argmin(1)

    def ship_beta(self, beta: np.ndarray) -> np.ndarray:
        """Each ship's lowest beta in its governing limit state."""
        return self.by_state(beta)[np.arange(self.ships), self.governing_state(beta)]

    def axis_places(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For each axis that tells ships apart: its labels, and the place of each ship among them."""
        index = np.unravel_index(np.arange(self.ships), [1, *(self._shape[at] for at in self._ship_axes)])
        return {
            self.study.axes[at].name: (self.study.axes[at].labels[self.positions[at]], places)
            for at, places in zip(self._ship_axes, index[1:], strict=True)
            if self._shape[at] > 1
        }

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
        order = self._order[:-1]
        lengths = [len(self.positions[at]) for at in order]
        each = math.prod(lengths) // self.ships
        places = np.unravel_index((ships[:, None] * each + np.arange(each)).ravel(), [1, *lengths])[1:]
        cases = np.empty((len(ships), each, len(lengths)), np.intp)
        for at, place in zip(order, places, strict=True):
            cases[:, :, at] = self.positions[at][place].reshape(len(ships), each)
        return cases

    def name(self, ships: np.ndarray) -> str:
        """Some ships, for a message."""
        first = _describe(self.labels(int(ships[0]))) or "the only ship"
        return first if len(ships) == 1 else f"{len(ships):,} ships, among them {first}"

    def require(self, holds: np.ndarray, problem: str, key: str) -> None:
        if not holds.all():
            ships = self.name(np.flatnonzero(~holds.all(1)))
            raise InputError(f"{problem} for {ships}. Mend it, or leave them out.", key=f"calibration.{key}")

    def _weights(self, node: Node) -> np.ndarray:
        weight = self.of_each_ship(node, "weight")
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
                grid[own] = np.minimum(grid[own], arrays[name].min(tuple(self.lowest_over), keepdims=True))
        if failed:
            more = self.tally.unanswered - len(failed)
            head, *rest = self.tally.notes("a calibration needs them all")
            remedy = "Leave them out of the selection, or mend the study."
            lines = [
                head,
                *failed,
                *([f"  and {more:,} more"] if more else []),
                *(invalid_reasons(dataset, self._where) if self.tally.counts["invalid_input"] else []),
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


def _states(
    dataset: xr.Dataset, spec: Calibration, chosen: Mapping[str, np.ndarray], target: object
) -> np.ndarray:
    """`where` has the last word. Else the study's count, and any that is given a target of its own."""
    if "limit_state" in chosen:
        return chosen["limit_state"]
    names = dataset["limit_state"].values.tolist()
    if spec.limit_state is not None:
        names = [spec.limit_state]
    elif isinstance(spec.target_beta, Mapping):
        names = [name for name in names if name in spec.target_beta] or names
    names += list(target) if isinstance(target, Mapping) else []
    return positions(dataset, {"limit_state": names})["limit_state"]


def _aim(spec: Calibration, target: float | str | Mapping[str, float] | None, state: str) -> Node | None:
    """A limit state's target, as given or else as the study has it. None stands for the present mean."""
    for source in (target, spec.target_beta):
        aim = source.get(state) if isinstance(source, Mapping) else source
        if isinstance(aim, str):
            return None
        if aim is not None:
            if source is not target and lift(aim).op == "constant":
                refuse_probability(lift(aim).value, "calibration.target_beta")
            return lift(aim)
    raise InputError(f"the limit state {state} has no target. Give it one.", key="calibration.target_beta")
