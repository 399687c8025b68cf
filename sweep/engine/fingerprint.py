"""What tells one build of the solver from another."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path

import sweep

_PACKAGES = ("formula", "reliability", "ship", "study", "cube", "engine")
_LIBRARIES = ("numpy", "scipy", "llvmlite", "numcodecs")


def _software() -> dict[str, str]:
    versions = {"hullsweep": sweep.__version__, **{name: version(name) for name in _LIBRARIES}}
    digest = hashlib.sha256(repr(versions).encode())
    root = Path(sweep.__file__).parent
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {**versions, "python": platform.python_version(), "code": digest.hexdigest()[:16]}


# Taken on import: a worker that outlives an upgrade still runs the code that it started with.
SOFTWARE = _software()


def difference(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """How other software differs from ours, in words."""
    names = [name for name in ("hullsweep", *_LIBRARIES) if theirs.get(name) != ours[name]] or ["code"]
    return ", ".join(f"{name} {theirs.get(name)} there and {ours[name]} here" for name in names)
