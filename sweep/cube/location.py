"""From the name of a cube to the store that holds it."""

import os

from sweep import system
from sweep.cube.folder import Folder
from sweep.cube.store import Location, Store, patience
from sweep.errors import InputError


def open_store(location: Location, *, patient: bool = False) -> Store:
    """A `patient` store sits out an outage for as long as `patience` allows."""
    name = os.fspath(location) if isinstance(location, str | os.PathLike) else None
    if not name or "\0" in name:
        raise InputError(f"{location!r} is not the name of a cube. Give a folder or an s3:// URL.")
    if name.startswith("s3://"):
        from sweep.cube.s3 import Bucket

        return Bucket(name, patience() if patient else min(patience(), 5))
    if "://" in name:
        raise InputError(f"{name.partition('://')[0]}:// cannot hold a cube. Give a folder or an s3:// URL.")
    if system.reserves_names() and system.unportable(os.path.basename(name)):
        raise InputError("Windows cannot store a folder of this name. Choose another with -o.", name)
    return Folder(name)
