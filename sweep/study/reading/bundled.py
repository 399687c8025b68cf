"""The studies that come with the package."""

import tomllib
from pathlib import Path
from typing import overload

from sweep.errors import InputError, suggest
from sweep.study.reading.files import BUNDLED


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"), key=lambda path: path.stem)}


def bundled_tables() -> dict[str, Path]:
    return {path.relative_to(BUNDLED).as_posix(): path for path in sorted(BUNDLED.rglob("*.csv"))}


@overload
def studies(name: None = None) -> dict[str, str]: ...
@overload
def studies(name: str) -> str: ...
def studies(name: str | None = None) -> dict[str, str] | str:
    """List the bundled studies, or give the text of one.

    Args:
        name: A bundled study, or a table that one reads.

    Returns:
        That file's text. Without a name, each study's description by its name.

    Example:
        >>> text = sweep.studies("fleet")
    """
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
