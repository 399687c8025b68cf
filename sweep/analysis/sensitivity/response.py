"""The one number per case whose variance is shared out, and a first look at it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sweep.analysis.tally import Tally
from sweep.cube.tiles import Tile, Tiles
from sweep.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_GOVERNING = {"beta": np.min, "pf": np.max}  # NaN spreads: a case is known only if all its limit states are


class Response:
    """One variable over the axes, less `centre` and over `scale`. What is not finite reads as NaN."""

    def __init__(
        self,
        dataset: xr.Dataset,
        chosen: Mapping[str, np.ndarray],
        var: str,
        centre: float = 0,
        scale: float = 1,
        share: int = 1,
    ) -> None:
        self.dataset, self.chosen, self.var, self.centre, self.scale = dataset, chosen, var, centre, scale
        self.tiles = Tiles(dataset, chosen, [var], share)
        self.axes = [dim for dim in self.tiles.dims if dim not in ("limit_state", "variable")]
        for dim in ("limit_state", "variable"):
            if self.tiles.sizes.get(dim, 1) > 1 and var not in _GOVERNING:
                first = dataset[dim].values[self.tiles.positions[dim][0]]
                raise InputError(
                    f"{var} has a value for each {dim}. Select one, such as {first}.", key=f"--where {dim}"
                )

    def on(self, chosen: Mapping[str, np.ndarray], share: int = 1) -> Response:
        """The same, with other positions on some axes."""
        return Response(self.dataset, {**self.chosen, **chosen}, self.var, self.centre, self.scale, share)

    def raw(self, tile: Tile) -> np.ndarray:
        whole = {dim: slice(None) for dim in self.tiles.dims}
        values = self.tiles.read({**whole, **tile})[self.var].astype(float, copy=False)
        others = tuple(at for at, dim in enumerate(self.tiles.dims) if dim not in self.axes)
        return np.asarray(_GOVERNING.get(self.var, np.min)(values, others))

    def read(self, tile: Tile) -> np.ndarray:
        values = self.raw(tile)
        return np.where(np.isfinite(values), (values - self.centre) / self.scale, np.nan)


@dataclass(frozen=True)
class Survey:
    finite: int
    infinite: int
    missing: int
    low: float
    high: float
    mean: float


def survey(response: Response) -> Survey:
    finite = infinite = missing = 0
    low, high, total = np.inf, -np.inf, 0.0
    for tile in response.tiles.over(response.axes):
        values = response.raw(tile)
        known = values[np.isfinite(values)]
        finite, infinite = finite + known.size, infinite + int(np.isinf(values).sum())
        missing += int(np.isnan(values).sum())
        low, high, total = known.min(initial=low), known.max(initial=high), total + known.sum()
    return Survey(
        finite, infinite, missing, float(low), float(high), float(total / finite) if finite else np.nan
    )


def tally(dataset: xr.Dataset, chosen: Mapping[str, np.ndarray]) -> Tally:
    counted = Tally()
    for _, arrays in Tiles(dataset, chosen, ["status"]):
        counted.add(arrays["status"])
    return counted


def importance(dataset: xr.Dataset, chosen: Mapping[str, np.ndarray]) -> dict[str, dict[str, float]]:
    """Alpha squared of each case's governing limit state, over the cases that have one."""
    if "alpha" not in dataset.data_vars or "variable" not in dataset.dims:
        return {}
    tiles = Tiles(dataset, {dim: at for dim, at in chosen.items() if dim != "variable"}, ["alpha", "beta"])
    states, count = tiles.sizes.get("limit_state", 1), tiles.sizes["variable"]
    cases, total, low, high = 0, np.zeros(count), np.full(count, np.inf), np.zeros(count)
    inner = [tiles.dims.index(dim) for dim in ("limit_state", "variable") if dim in tiles.dims]
    for _, read in tiles:
        arrays = {name: np.moveaxis(values, inner, range(-len(inner), 0)) for name, values in read.items()}
        beta = arrays["beta"].reshape(-1, states)
        governing = beta.argmin(1)
        every = np.arange(len(beta))
        squares = np.ascontiguousarray(arrays["alpha"].reshape(-1, states, count)[every, governing].T) ** 2
        squares = squares.compress(np.isfinite(beta[every, governing]) & (squares.sum(0) > 0), axis=1)
        cases, total = cases + squares.shape[1], total + squares.sum(1)
        low = np.minimum(low, squares.min(1, initial=np.inf))
        high = np.maximum(high, squares.max(1, initial=0))
    names: list[str] = dataset["variable"].values.tolist() if cases else []
    return {
        name: {"mean": float(total[at] / cases), "min": float(low[at]), "max": float(high[at])}
        for at, name in enumerate(names)
    }
