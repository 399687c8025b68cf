"""What tells one build of the solver from another."""

import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import sweep
from sweep.formula.builtins import BUILTINS
from sweep.study.model import Study

_PACKAGES = ("formula", "reliability", "tables", "ship", "study", "cube", "engine")
_LIBRARIES = ("numpy", "scipy", "llvmlite", "numcodecs")
_PLUGIN = "plug-in "


def _software() -> dict[str, str]:
    versions = {"hullsweep": sweep.__version__, **{name: version(name) for name in _LIBRARIES}}
    digest = hashlib.sha256(repr(versions).encode())
    root = Path(sweep.__file__).parent
    for package in _PACKAGES:
        for path in sorted(path for kind in ("*.py", "*.csv") for path in (root / package).rglob(kind)):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {**versions, "python": platform.python_version(), "code": digest.hexdigest()[:16]}


# Taken on import: a worker that outlives an upgrade still runs the code that it started with.
SOFTWARE = _software()


def software_of(study: Study) -> dict[str, str]:
    """What computes this study: our own software, and the plug-ins that it calls."""
    if not study.calls.difference(BUILTINS):
        return SOFTWARE
    from sweep.ship.plugins import marks  # the ship functions load only for a study that calls one

    used = {_PLUGIN + name: mark for name, mark in sorted(marks().items()) if name in study.calls}
    if not used:
        return SOFTWARE
    code = hashlib.sha256(repr([SOFTWARE["code"], used]).encode()).hexdigest()[:16]
    return {**SOFTWARE, **used, "code": code}


def changed_plugins(theirs: Mapping[str, str], ours: Mapping[str, str]) -> list[str]:
    return [name for name in ours if name.startswith(_PLUGIN) and theirs.get(name) != ours[name]]


def difference(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """How other software differs from ours, in words."""
    names = [name for name in ("hullsweep", *_LIBRARIES) if theirs.get(name) != ours[name]]
    names += changed_plugins(theirs, ours)
    return ", ".join(f"{name} {theirs.get(name)} there and {ours[name]} here" for name in names or ["code"])


def other_code(own: Mapping[str, str], clients: Mapping[str, str]) -> str | None:
    """What a worker has, in words, unless that is the client's code."""
    if own["code"] == clients["code"]:
        return None
    return f"other code ({difference(own, clients)}). Install the same on every host."
