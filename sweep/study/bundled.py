"""The studies that come with the package."""

import tomllib
from pathlib import Path
from typing import overload

from sweep.errors import InputError, suggest
from sweep.study.files import BUNDLED


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"), key=lambda path: path.stem)}


def bundled_tables() -> dict[str, Path]:
    return {path.relative_to(BUNDLED).as_posix(): path for path in sorted(BUNDLED.rglob("*.csv"))}


@overload
def studies(name: None = None) -> dict[str, str]: ...
@overload
def studies(name: str) -> str: ...
def studies(name: str | None = None) -> dict[str, str] | str:
    """The bundled studies' descriptions by name, or the text of one study, or of a table that one reads."""
    known = bundled_studies()
    if name is None:
        return {
            stem: " ".join(tomllib.loads(path.read_text("utf-8")).get("description", "").split())
            for stem, path in known.items()
        }
    known |= bundled_tables()
    path = known.get(name.removesuffix(".toml"))
    if path is None:
        raise InputError(f"no bundled study or table is named {name!r}.{suggest(name, known)}")
    return path.read_text("utf-8")
