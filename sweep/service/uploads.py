"""The files that come with a request."""

import contextlib
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from starlette.datastructures import UploadFile
from starlette.requests import Request

from sweep import system
from sweep.errors import InputError, suggest
from sweep.service.limits import Limits, Refusal
from sweep.study.reading.bundled import bundled_studies

STUDY = "study.toml"

# A bundled study's name, bare or as the one field of a form. Neither is valid TOML for a study.
_NAMED = re.compile(rb"\s*+(?:name=|study=)?([\w-]{1,100})\s*")

_FILE = {"type": "string", "format": "binary"}
OPENAPI_BODY = {
    "requestBody": {
        "content": {
            "application/toml": {"schema": {"type": "string"}},
            "multipart/form-data": {
                "schema": {
                    "type": "object",
                    "required": ["study"],
                    "properties": {"study": _FILE, "tables": {"type": "array", "items": _FILE}},
                }
            },
            "application/json": {
                "schema": {"type": "object", "required": ["name"], "properties": {"name": {"type": "string"}}}
            },
        },
    }
}


@dataclass(frozen=True)
class Upload:
    source: str  # one of the files, or a bundled study's name
    files: dict[str, bytes] = field(default_factory=dict)


async def receive(request: Request, name: str | None, limits: Limits) -> Upload:
    """The study in a request's body, or the bundled one that the address names."""
    if name is not None:
        if await request.body():
            raise InputError("the address names a study, and the body holds another. Send one of them.")
        return _bundled(name)
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind == "multipart/form-data":
        return await _multipart(request, limits)
    body = await request.body()
    if kind == "application/json":
        return _bundled(_json_name(body))
    if named := _NAMED.fullmatch(body):
        return _bundled(named[1].decode())
    if kind.endswith("toml"):
        return Upload(STUDY, {STUDY: body})
    raise Refusal(
        415,
        "send the study as application/toml, as multipart/form-data with its tables, "
        'or name a bundled one as application/json: {"name": "fleet"}.',
    )


def _json_name(body: bytes) -> str:
    try:
        given = json.loads(body)
    except (ValueError, RecursionError):
        given = None
    if isinstance(given, dict) and len(given) == 1:
        given = given.get("name", given.get("study"))
    if not isinstance(given, str):
        raise InputError('name a bundled study, as in {"name": "fleet"}.')
    return given


def _bundled(name: str) -> Upload:
    known = bundled_studies()
    if name not in known:
        raise InputError(f"no bundled study is named {name[:100]!r}.{suggest(name[:100], known)}", key="name")
    return Upload(name)


async def _multipart(request: Request, limits: Limits) -> Upload:
    """Parts may have any names. That of `study` picks the study where several files could be it."""
    files: dict[str, bytes] = {}
    marked = []
    async with request.form(
        max_files=limits.files, max_fields=limits.files, max_part_size=limits.upload
    ) as form:
        parts = form.multi_items()
        for part, content in parts:
            if isinstance(content, UploadFile):
                given, data = content.filename or "", await content.read()
            else:
                given, data = "", content.encode()
                if len(parts) == 1 and part in ("name", "study") and _NAMED.fullmatch(data):
                    return _bundled(content.strip())
            # Clients make up a name such as "upload" or "blob" for a file that has none.
            name = next((text for text in (given, part) if "." in text), STUDY if part == "study" else given)
            if not name:
                raise InputError(f"the part {part[:100]!r} has no file name. Send each table as a file.")
            if (name := _file_name(name)) in files:
                raise InputError(f"{name!r} is one too many. Send one study, and each file once.")
            files[name] = data
            if part == "study":
                marked.append(name)
    found = marked or [name for name in files if name.lower().endswith(".toml")]
    if len(found) != 1:
        raise InputError(
            f"the upload has {'several studies' if found else 'no study'}. "
            "Send the one to run as the part named 'study'."
        )
    return Upload(found[0], files)


def _file_name(name: str) -> str:
    parts = name.replace("\\", "/").split("/")
    if len(name.encode(errors="replace")) > 200 or not name.isprintable() or {"", ".", ".."} & set(parts):
        raise InputError(
            f"cannot take a file named {name[:100]!r}. Use a short name, with no / or .. before it."
        )
    # On Windows, C:/x leaves the folder and nul.csv is a device.
    if re.match("[A-Za-z]:", name) or (system.reserves_names() and any(map(system.unportable, parts))):
        raise InputError(f"cannot take a file named {name[:100]!r}. Give it a plainer name.")
    return "/".join(parts)


async def named_files(request: Request, limits: Limits, *parts: str) -> dict[str, tuple[str, bytes]]:
    """The name and content of the file in each of `parts`. Only the first must be there."""
    found = {}
    async with request.form(max_files=len(parts), max_fields=0, max_part_size=limits.upload) as form:
        for part, content in form.multi_items():
            if part not in parts or part in found or not isinstance(content, UploadFile):
                raise InputError(f"the part {part[:100]!r} is not wanted. Send {' and '.join(parts)}.")
            found[part] = _file_name(content.filename or part), await content.read()
    if parts[0] not in found:
        raise InputError(f"send a file as the part named {parts[0]!r} of multipart/form-data.")
    return found


def openapi_files(*parts: str) -> dict[str, Any]:
    """What /openapi.json says of a body that `named_files` reads."""
    schema = {"type": "object", "required": parts[:1], "properties": dict.fromkeys(parts, _FILE)}
    return {"requestBody": {"content": {"multipart/form-data": {"schema": schema}}}}


@contextlib.contextmanager
def saved(files: Mapping[str, bytes], scratch: Path) -> Iterator[Path]:
    """A folder that holds the files for the time being."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        for name, data in files.items():
            path = Path(folder, name)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("xb") as file:
                    file.write(data)
            except (FileExistsError, NotADirectoryError, IsADirectoryError):
                raise InputError(f"{name!r} clashes with another file or folder. Rename one.") from None
        yield Path(folder)
