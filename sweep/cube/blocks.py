"""Write, check and read the blocks of a cube."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from sweep.cube import codec
from sweep.cube.header import Header, parse, read_header
from sweep.cube.layout import CLAIM, RECEIPTS
from sweep.cube.location import open_store
from sweep.cube.receipts import Receipt, Tally
from sweep.cube.store import Location, Store, StoreError
from sweep.errors import RunError

T = TypeVar("T")
R = TypeVar("R")


class DamageError(RunError):
    """A file of the cube is not as it was written."""


class Cube:
    def __init__(self, store: Store, header: Header) -> None:
        self.store, self.header, self.layout = store, header, header.layout
        self._seen: dict[int, Receipt | None] = {}

    @classmethod
    def open(cls, location: Location, *, patient: bool = False) -> Cube:
        store = open_store(location, patient=patient)
        return cls(store, read_header(store))

    def labels(self, dim: str) -> np.ndarray:
        chunk = self.store.get(f"{dim}/c/0")
        if chunk is None or codec.digest(chunk) != self.layout.label_digests[dim] or not codec.intact(chunk):
            raise DamageError(f"{self.store.name}: the labels of {dim} are damaged. Run the study again.")
        return codec.decode(chunk, self.layout.labels[dim].dtype).copy()

    def listed(self) -> set[int]:
        """The blocks that have a receipt file, sound or not."""
        numbers = (int(name) for name in self.store.names(RECEIPTS) if name.isascii() and name.isdigit())
        blocks = self.layout.blocks
        return {number for number in numbers if number < blocks}

    def receipt(self, block: int) -> Receipt | None:
        receipt = Receipt.read(self.store.get, block)
        return receipt if receipt and (receipt.cube, receipt.block) == (self.header.identity, block) else None

    def fault(self, receipt: Receipt) -> str | None:
        """What is wrong with a block's chunks, if anything."""
        faults = (self._fetch(name, receipt) for name in self.layout.outputs)
        return next((fault for fault in faults if isinstance(fault, str)), None)

    def encode(self, block: int, results: Mapping[str, np.ndarray]) -> tuple[Receipt, dict[str, np.ndarray]]:
        """A block's receipt and its chunks, ready for `write`."""
        layout, slices, chunks = self.layout, self.layout.slices(block), {}
        extents = tuple(part.stop - part.start for part in slices)
        for name, array in layout.outputs.items():
            order = layout.chunk_order(name)
            values = np.asarray(results[name], array.dtype)
            if values.shape != (*extents, *layout.inner_shape(name)):
                raise ValueError(f"{name} has the shape {values.shape} in a block of {extents}")
            values = values.transpose(order)
            if extents != tuple(layout.block_shape):  # Zarr keeps a chunk at the grid's edge at full size
                padded = np.full([layout.chunk_shape(name)[at] for at in order], array.fill, array.dtype)
                padded[tuple(map(slice, values.shape))] = values
                values = padded
            chunks[name] = codec.encode(values)
        tally = Tally.of(results["beta"], results["status"], [part.start for part in slices])
        digests = {name: codec.digest(chunk) for name, chunk in chunks.items()}
        return Receipt(self.header.identity, block, digests, tally), chunks

    def write(self, receipt: Receipt, chunks: Mapping[str, np.ndarray]) -> None:
        """Safe to repeat, even at the same time, since a block's bytes are always the same."""
        self.check_claim()
        # `status` goes last, so that plain Zarr readers never see it ahead of the numbers.
        for name in sorted(chunks, key=lambda name: name == "status"):
            self.store.put(self.layout.chunk_key(name, receipt.block), chunks[name])
        for key, data in receipt.files().items():
            self.store.put(key, data)

    def check_claim(self) -> None:
        if parse(self.store.get(CLAIM)).get("identity") != self.header.identity:
            raise StoreError(
                f"{self.store.name}: the cube was removed, or replaced by another run. "
                "Give each study a cube of its own."
            )

    def read(self, name: str, positions: Sequence[np.ndarray]) -> np.ndarray:
        """An output at every combination of the positions, one array of them for each dimension.

        A block without a receipt reads as pending, and stays so for this object, to keep outputs in step.
        """
        layout, array = self.layout, self.layout.outputs[name]
        order = layout.chunk_order(name)
        stored_shape = [layout.chunk_shape(name)[at] for at in order]
        result = np.empty([len(at) for at in positions], array.dtype)
        pieces = [list(_pieces(*pair)) for pair in zip(positions, layout.chunk_shape(name), strict=True)]

        def fill(parts: tuple[tuple[int, np.ndarray, np.ndarray], ...]) -> None:
            block = layout.block_at([part[0] for part in parts[: len(layout.axes)]])
            target = _box([part[1] for part in parts])
            if block not in self._seen:
                self._seen.setdefault(block, self.receipt(block))
            receipt = self._seen[block]
            if receipt is None:
                result[target] = array.fill
                return
            chunk = self._fetch(name, receipt)
            if isinstance(chunk, str):
                raise DamageError(
                    f"{self.store.name}: block {block} is damaged: {chunk}. Run the study again to mend it."
                )
            values = codec.decode(chunk, array.dtype).reshape(stored_shape)
            values = values.transpose([order.index(at) for at in range(len(order))])
            result[target] = values[_box([part[2] for part in parts])]

        for _ in self.each(fill, itertools.product(*pieces)):
            pass
        return result

    def each(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Map a function that reads the store over items, a few at once."""
        items, threads = iter(items), 16 if "://" in self.store.url else 2
        with ThreadPoolExecutor(threads) as pool:
            while batch := list(itertools.islice(items, 8 * threads)):
                yield from pool.map(function, batch) if len(batch) > 1 else map(function, batch)

    def _fetch(self, name: str, receipt: Receipt) -> bytes | str:
        """The chunk that the receipt vouches for, or what is wrong with it."""
        key = self.layout.chunk_key(name, receipt.block)
        chunk = self.store.get(key)
        if chunk is None:
            return f"{key} is missing"
        if len(chunk) != receipt.chunks[name][0]:
            return f"{key} has {len(chunk):,} bytes, not {receipt.chunks[name][0]:,}"
        if codec.digest(chunk) != receipt.chunks[name] or not codec.intact(chunk):
            return f"{key} fails its checksum"
        return chunk


def _pieces(positions: np.ndarray, extent: int) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each chunk along a dimension: its number, which of the positions fall in it, and where."""
    chunks = positions // extent
    order = np.argsort(chunks, kind="stable")
    for which in np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1):
        if len(which):
            yield int(chunks[which[0]]), which, positions[which] % extent


def _box(positions: Sequence[np.ndarray]) -> tuple[slice | np.ndarray, ...]:
    """An index for every combination of the positions. Slices are much the faster, where they will do."""
    runs = [slice(at[0], at[-1] + 1) if (np.diff(at) == 1).all() else at for at in positions]
    return tuple(runs) if sum(isinstance(run, np.ndarray) for run in runs) <= 1 else np.ix_(*positions)
