"""Each array of a cube is a folder, and some disks take `T` and `t` for one, or `aux` for a device."""

import contextlib
import logging
import os
import tempfile
import unicodedata

from sweep import system
from sweep.cube.layout import Layout
from sweep.cube.store import Store
from sweep.errors import InputError


def check_array_names(layout: Layout, store: Store | None = None) -> None:
    """Refuse names that the store cannot hold. Warn of those that other disks cannot, as cubes get copied."""
    folder = store.url if store and "://" not in store.url else None

    def object_to(fault: str, here: bool, where: str) -> None:
        if here and store:
            raise InputError(
                f"{fault}, which this disk cannot hold: each array is a folder. Rename it.", store.name
            )
        logging.getLogger("sweep").warning(
            f"{fault}, so a copy of the cube {where} will be damaged. Rename it."
        )

    seen: dict[str, str] = {}
    for name in (*layout.labels, *layout.outputs):
        other = seen.setdefault(unicodedata.normalize("NFD", name.casefold()), name)
        if other != name:
            fault = f"the name {name!r} differs only by case from {other!r}"
            object_to(
                fault,
                bool(folder and folds_case(folder)),
                "on a disk that ignores case, as on Windows or macOS,",
            )
        if system.unportable(name):
            fault = f"the name {name!r} is that of a device on Windows"
            object_to(fault, bool(folder) and system.reserves_names(), "there")


def folds_case(folder: str) -> bool:
    """Tried on a passing file in the nearest folder that exists: one system may mount disks of both kinds."""
    while not os.path.isdir(folder) and os.path.dirname(folder) != folder:
        folder = os.path.dirname(folder)
    with contextlib.suppress(OSError), tempfile.NamedTemporaryFile(prefix=".case-", dir=folder) as probe:
        return os.path.exists(os.path.join(folder, os.path.basename(probe.name).upper()))
    return False  # it cannot be written to, which the run will report
