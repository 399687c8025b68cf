"""Make, take over or replace a cube, in steps that survive being killed or raced.

The claim is a cube's first file and its last. It names the study that owns the folder, and the arrays that
belong to the cube. Everything else can be written again by the next run of that study.
"""

import json
from collections.abc import Mapping
from typing import Any

from sweep.cube.blocks import Cube
from sweep.cube.header import Header, own_attributes, parse, read_header
from sweep.cube.layout import CLAIM, RECEIPTS, ROOT, SCRATCH
from sweep.cube.store import Store, StoreError, StoreFull
from sweep.errors import InputError, RunError

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


def owner(store: Store) -> dict[str, Any] | None:
    """The claim on a cube, or None for an empty place. Anything else is refused. Writes nothing.

    The claim's `identity` is None while the cube is being removed.
    """
    try:
        names = set(store.names()) - _LITTER
    except StoreError as error:
        if "://" in store.url:
            raise
        raise InputError(f"{error} Or choose another place with -o.") from None
    claim = parse(store.get(CLAIM))
    if claim.get("identity", "") is not None and own_attributes(store):
        try:
            return _claim(read_header(store))
        except StoreError:
            raise
        except RunError:
            claim = claim or {"identity": "unknown", "study": None, "arrays": []}
    if {"identity", "arrays"} <= claim.keys():
        return claim
    if names <= {RECEIPTS}:
        return None
    raise InputError(
        "this is not a cube, and is not empty. Choose another place with -o; --fresh replaces only a cube.",
        store.name,
    )


def remove(store: Store, claim: Mapping[str, Any]) -> None:
    """Empty a cube of its own files, and leave any others. Its workers stop at the changed claim."""
    vacated = json.dumps({"identity": None, "arrays": claim["arrays"]}).encode()
    try:
        store.put(CLAIM, vacated)
    except StoreFull:  # make room first. Killed meanwhile, it is the old cube with no blocks.
        _empty(store, claim)
        store.put(CLAIM, vacated)
    store.remove(ROOT)
    _empty(store, claim)


def _empty(store: Store, claim: Mapping[str, Any]) -> None:
    for name in store.names(RECEIPTS):
        if f"{RECEIPTS}/{name}" != CLAIM:
            store.remove(f"{RECEIPTS}/{name}")
    for name in store.names():
        if name in claim["arrays"]:
            store.remove(name)


def create(store: Store, header: Header, labels: Mapping[str, bytes], *, vacant: bool) -> Cube:
    """Write whatever the cube lacks but its blocks. `vacant` says that nobody had a claim on it."""
    cube, claim = Cube(store, header), json.dumps(_claim(header)).encode()
    if not vacant:
        _ensure(store, CLAIM, claim)
    elif not store.create(CLAIM, claim):
        if parse(store.get(CLAIM)).get("identity") not in (None, header.identity):
            raise InputError("another study has just taken this cube. Choose another with -o.", store.name)
        _ensure(store, CLAIM, claim)
    for dim, chunk in labels.items():
        _ensure(store, f"{dim}/c/0", chunk)
    for key, metadata in header.metadata().items():
        if not holds(parse(store.get(key)), metadata):
            store.put(key, json.dumps(metadata, indent=1).encode())
    return cube


def holds(found: Any, expected: Any) -> bool:
    """Whether metadata has all that it should. A user may have added attributes."""
    if isinstance(expected, dict) and isinstance(found, dict):
        return all(key in found and holds(found[key], value) for key, value in expected.items())
    return found == expected


def tidy(store: Store) -> None:
    """Drop the half-written files of killed runs."""
    if SCRATCH.rpartition("/")[2] in store.names(RECEIPTS):
        store.remove(SCRATCH)


def _ensure(store: Store, key: str, data: bytes) -> None:
    if store.get(key) != data:
        store.put(key, data)


def _claim(header: Header) -> dict[str, Any]:
    return {
        "identity": header.identity,
        "name": header.name,
        "study": header.study_digest,
        "software": dict(header.software),
        "arrays": [*header.layout.labels, *header.layout.outputs],
    }
