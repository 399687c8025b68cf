"""Format 1: how a cube is cut into blocks, and the names of its files."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

FORMAT_VERSION = 1

ROOT = "zarr.json"
RECEIPTS = "block-receipts"  # no axis can have this name
CLAIM = f"{RECEIPTS}/claim"
SCRATCH = f"{RECEIPTS}/scratch"


@dataclass(frozen=True)
class Array:
    """A labelled dimension, or an output with the dimensions that it has after the axes."""

    dtype: str
    dims: Sequence[str]
    attrs: Mapping[str, Any]

    @property
    def fill(self) -> float:
        return math.nan if self.dtype.startswith("float") else 0


@dataclass(frozen=True)
class Layout:
    """A block is a box of the grid. It owns one chunk of each output, and blocks are numbered in C order."""

    axes: Sequence[str]
    block_shape: Sequence[int]
    sizes: Mapping[str, int]  # of every dimension
    label_digests: Mapping[str, list[int]]  # the size and CRC-32C of each dimension's one chunk
    labels: Mapping[str, Array]
    outputs: Mapping[str, Array]

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Layout:
        arrays = {
            kind: {name: Array(**array) for name, array in data[kind].items()}
            for kind in ("labels", "outputs")
        }
        return cls(data["axes"], data["block_shape"], data["sizes"], data["label_digests"], **arrays)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes[axis] for axis in self.axes)

    @cached_property
    def grid(self) -> tuple[int, ...]:
        """The number of blocks along each axis."""
        return tuple(-(-size // extent) for size, extent in zip(self.shape, self.block_shape, strict=True))

    @property
    def cases(self) -> int:
        return math.prod(self.shape)

    @property
    def blocks(self) -> int:
        return math.prod(self.grid)

    def place(self, block: int) -> tuple[int, ...]:
        """A block's position among the blocks."""
        place = []
        for count in reversed(self.grid):
            block, at = divmod(block, count)
            place.append(at)
        return tuple(reversed(place))

    def block_at(self, place: Sequence[int]) -> int:
        block = 0
        for at, count in zip(place, self.grid, strict=True):
            block = block * count + int(at)
        return block

    def slices(self, block: int) -> tuple[slice, ...]:
        return tuple(
            slice(at * extent, min((at + 1) * extent, size))
            for at, extent, size in zip(self.place(block), self.block_shape, self.shape, strict=True)
        )

    def block_cases(self, block: int) -> int:
        return math.prod(part.stop - part.start for part in self.slices(block))

    def inner_shape(self, name: str) -> tuple[int, ...]:
        """The shape of an output for one case."""
        return tuple(self.sizes[dim] for dim in self.outputs[name].dims)

    def chunk_shape(self, name: str) -> tuple[int, ...]:
        return (*self.block_shape, *self.inner_shape(name))

    def chunk_order(self, name: str) -> tuple[int, ...]:
        """The dimensions as they lie in a chunk: `limit_state` and `variable` first, as solvers hold them."""
        count = len(self.axes)
        return (*range(count, count + len(self.outputs[name].dims)), *range(count))

    def chunk_key(self, name: str, block: int) -> str:
        return "/".join([name, "c", *map(str, self.place(block)), *"0" * len(self.outputs[name].dims)])

    def case_bytes(self, name: str) -> int:
        return math.prod(self.inner_shape(name)) * np.dtype(self.outputs[name].dtype).itemsize
