"""Arrays to the bytes of a Zarr chunk, and back: a Blosc frame followed by its CRC-32C.

Zarr's own pipeline gives the same format, but copies each chunk several times and is slow to import.
"""

import struct
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, blosc

PAGE = 4096

_SAMPLES, _SAMPLE_BYTES = 8, 8192
_WORTH_PACKING = 0.5  # to save less than half, compressing costs nearly as much as solving
_STORED = 0x02 | 0x20  # Blosc's flags for an LZ4 frame that holds the bytes as they are

blosc.use_threads = False  # with threads, the bytes would differ from run to run


def codecs(itemsize: int) -> list[dict[str, Any]]:
    """How Zarr's metadata names the last two steps."""
    settings = {"typesize": itemsize, "cname": "lz4", "clevel": 3, "shuffle": "shuffle", "blocksize": 0}
    return [{"name": "blosc", "configuration": settings}, {"name": "crc32c"}]


def encode(values: np.ndarray) -> np.ndarray:
    """The chunk that holds the values in C order. It starts on a page, as direct writes require."""
    if values.dtype.kind in "OU":
        values = np.frombuffer(VLenUTF8().encode(values.astype(object)), np.uint8)
    if _packs_well(values):
        packed = _compress(np.ascontiguousarray(values))
        chunk = _aligned(len(packed) + 4)
        chunk[:-4] = np.frombuffer(packed, np.uint8)
    else:
        size = values.nbytes
        chunk = _aligned(16 + size + 4)
        struct.pack_into("<4B3I", chunk.data, 0, 2, 1, _STORED, values.itemsize, size, 2**16, 16 + size)
        chunk[16:-4].view(values.dtype).reshape(values.shape)[...] = values
    struct.pack_into("<I", chunk.data, len(chunk) - 4, google_crc32c.value(chunk[:-4]))
    return chunk


def digest(chunk: bytes | np.ndarray) -> list[int]:
    """The chunk's size, and the checksum that it claims."""
    return [len(chunk), int.from_bytes(bytes(chunk[-4:]), "little")]


def intact(chunk: bytes) -> bool:
    return len(chunk) >= 20 and google_crc32c.value(np.frombuffer(chunk, np.uint8)[:-4]) == digest(chunk)[1]


def decode(chunk: bytes, dtype: str) -> np.ndarray:
    """The values of an intact chunk, flat and read-only."""
    frame = np.frombuffer(chunk, np.uint8)[:-4]
    raw = frame[16:] if frame[2] == _STORED else blosc.decompress(frame)
    return VLenUTF8().decode(raw) if dtype == "string" else np.frombuffer(raw, dtype)


def _compress(values: np.ndarray) -> bytes:
    return blosc.compress(values, b"lz4", 3, blosc.SHUFFLE, 0)


def _packs_well(values: np.ndarray) -> bool:
    """Judged on a few stretches. A small chunk is always compressed."""
    if values.nbytes <= 2 * _SAMPLES * _SAMPLE_BYTES:
        return True
    flat = values.reshape(-1) if values.flags.c_contiguous else values.flat
    length = _SAMPLE_BYTES // values.itemsize
    starts = np.linspace(0, values.size - length, _SAMPLES).astype(int)
    sample = np.concatenate([flat[start : start + length] for start in starts])
    return len(_compress(sample)) < _WORTH_PACKING * sample.nbytes


def _aligned(size: int) -> np.ndarray:
    room = np.empty(size + PAGE, np.uint8)
    start = -room.ctypes.data % PAGE
    return room[start : start + size]
