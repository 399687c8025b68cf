"""A study before it is checked: its files read, and `extends` merged."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.study import limits
from sweep.study.reading.bundled import bundled_studies
from sweep.study.reading.files import BUNDLED, Folder
from sweep.study.reading.toml_text import opening_comment, parse_toml
from sweep.tables.decoding import decode, tidy
from sweep.tables.files import missing, read_bytes

SECTIONS = ("tables", "axes", "parameters", "variables", "limit_states", "analysis", "calibration")
_KEYS: dict[str, type] = {
    "name": str,
    "description": str,
    "assumptions": str,
    "extends": str,
    "correlations": list,
    "functions": dict,  # fingerprints, which only `load` writes
    **dict.fromkeys(SECTIONS, dict),
}
_TARGETS = {"target_beta": "target_pf", "target_pf": "target_beta"}
# A key that is set, or given by a study that extends another, takes the place of its rival.
RIVALS = {
    "variables": {"std": "cov", "cov": "std"},
    "axes": {"step": "count", "count": "step"},
    "analysis": _TARGETS,
    "calibration": _TARGETS,
}


@dataclass(frozen=True)
class Origin:
    """Where an entry was written: the name for messages, and the folder that its paths start from."""

    file: str | None
    folder: Folder


@dataclass
class Draft:
    origin: Origin
    data: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)  # by dotted key

    def origin_of(self, key: str | None) -> Origin:
        parts = (key or "").split(".")
        prefixes = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
        return next((self.origins[prefix] for prefix in prefixes if prefix in self.origins), self.origin)


def read_draft(source: str | os.PathLike[str] | Mapping[str, Any], here: Folder) -> Draft:
    """The study that `source` gives, on top of all that it extends."""
    chain: list[tuple[dict[str, Any], Origin]] = []
    seen = []
    if isinstance(source, Mapping):
        chain.append((check_layout(plain(source)), Origin(None, here)))
    else:
        path, folder = _find_source(os.fspath(source), here)
        data, origin = _read(path, folder)
        chain.append(({"name": _name_from(path)} | data, origin))
        seen.append(os.path.realpath(path))
    while "extends" in chain[-1][0]:
        data, origin = chain[-1]
        try:
            path, folder = _find(data["extends"], origin.folder.find(data["extends"]), origin.folder, seen)
            if os.path.realpath(path) in seen:
                circle = " → ".join(Path(name).name for name in [*seen, str(path)])
                raise InputError(f"the studies extend each other in a circle: {circle}. Remove one link.")
            limits.at_most(len(chain), limits.EXTENDS_DEPTH, "levels of extends", "Merge some of the files.")
        except InputError as error:
            raise error.at(origin.file, "extends") from None
        seen.append(os.path.realpath(path))
        chain.append(_read(path, folder))
    draft = Draft(chain[0][1], {"name": "study"})
    for data, origin in reversed(chain):
        _merge(draft, data, origin)
    return draft


def _name_from(path: Path) -> str:
    return re.sub(r"[^\w .+-]", "-", tidy(path.stem))[:50].lstrip(". -") or "study"


def _find_source(name: str, here: Folder) -> tuple[Path, Folder]:
    # Whoever gives `root` may name the study itself by a full path under it.
    inside = here.root is not None and "\0" not in name and os.path.isabs(name) and here.holds(Path(name))
    return _find(name, Path(name) if inside else here.find(name), here, [])


def _find(name: str, path: Path, folder: Folder, seen: list[str]) -> tuple[Path, Folder]:
    """A file, or else a bundled study, or else a file named without its .toml."""
    if os.path.isfile(path):
        return path, folder
    bundled = bundled_studies()
    completed = Path(f"{path}.toml")
    beside = folder.holds(completed) and os.path.isfile(completed) and os.path.realpath(completed) not in seen
    if name in bundled:
        if beside and not completed.samefile(bundled[name]):
            logging.getLogger("sweep").warning(
                "%r is the bundled study. For your file, write %s.toml.", name, name
            )
        return bundled[name], Folder(BUNDLED, BUNDLED)
    if beside:
        return completed, folder
    if path.suffix or os.path.dirname(name) or os.path.isdir(path):
        if name.removesuffix(".toml") in bundled:
            raise InputError(f"there is no file {name!r}. For the bundled study, write {path.stem!r}.")
        raise missing(name, path)
    raise InputError(f"there is no file or bundled study {name!r}.{suggest(name, bundled)}")


def _read(path: Path, folder: Folder) -> tuple[dict[str, Any], Origin]:
    origin = Origin(folder.show(path), Folder(path.parent, folder.root))
    try:
        text = decode(read_bytes(path, limits.STUDY_BYTES), folder.show(path))
        data = parse_toml(text)
        if "functions" in data:
            raise InputError(
                "a file cannot hold Python functions. Give them in Python, as sweep.load(study, "
                "functions={…}), or install them as a plug-in.",
                key="functions",
            )
        return check_layout(plain({"assumptions": opening_comment(text)} | data)), origin
    except InputError as error:
        raise error.at(origin.file) from None


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy made of dicts, lists, numbers and tidy strings, whatever Python or NumPy types were given."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        text = tidy(os.fsdecode(value))
        if not text.isascii() and any("\ud800" <= letter <= "\udfff" for letter in text):
            raise InputError(f"{text[:60]!r} is not valid Unicode. Type it again.", key=key or None)
        return text
    if isinstance(value, int) and value.bit_length() > 1023:
        raise InputError("this number is too large. Write inf for no bound.", key=key or None)
    if not isinstance(value, Mapping | list | tuple | range):
        return value
    if depth > limits.NESTING:
        raise InputError(f"tables or lists nest more than {limits.NESTING} deep. Flatten them.", key=key[:60])
    if not isinstance(value, Mapping):
        limits.at_most(len(value[: limits.AXIS_LENGTH + 1]), limits.AXIS_LENGTH, "values", "Use fewer.", key)
        return [item if _is_plain(item) else plain(item, key, depth + 1) for item in value]
    result = {}
    for written, item in value.items():
        name = plain(str(written), key)
        inner = f"{key}.{name}" if key else name
        if name in result:
            raise InputError(
                "this name is given twice, in spellings that look the same. Keep one.", key=inner
            )
        if item is not None:
            result[name] = plain(item, inner, depth + 1)
    return result


def _is_plain(item: Any) -> bool:
    return item.isascii() if type(item) is str else type(item) in (int, float) and abs(item) < 1e300


def check_layout(data: dict[str, Any]) -> dict[str, Any]:
    """Check the top level, which is all that merging relies on."""
    for key, value in data.items():
        if key not in _KEYS:
            written = [known for known in _KEYS if known != "functions"]
            raise InputError(f"unknown key {key!r}.{suggest(key, written)}", key=key)
        if not isinstance(value, _KEYS[key]) and not (value is False and key in (*SECTIONS, "correlations")):
            form: dict[type, str] = {
                str: "text in quotes",
                dict: f"a table, headed [{key}]",
                list: f"headed [[{key}]], once for each",
            }
            raise InputError(f"this must be {form[_KEYS[key]]}.", key=key)
    return data


def _merge(draft: Draft, data: dict[str, Any], origin: Origin) -> None:
    data = _removing(draft, data, origin)
    # A parameter can be made random, and a variable fixed, by giving its name in the other table.
    for section, other in (("parameters", "variables"), ("variables", "parameters")):
        for name in data.get(section, ()):
            draft.data.get(other, {}).pop(name, None)
    for key, value in data.items():
        if key in SECTIONS:
            for name in value.keys() & _TARGETS if key in ("analysis", "calibration") else ():
                draft.data.get(key, {}).pop(_TARGETS[name], None)
            draft.data.setdefault(key, {}).update(value)
            draft.origins.update(dict.fromkeys((f"{key}.{name}" for name in value), origin))
        elif key == "correlations":
            merged = draft.data.setdefault(key, [])
            inherited = {_pair(entry): index for index, entry in enumerate(merged) if _pair(entry)}
            for entry in value:
                index = inherited.pop(_pair(entry), len(merged))
                merged[index : index + 1] = [entry]
                draft.origins[f"{key}.{index}"] = origin
        elif key not in ("extends", "assumptions"):
            draft.data[key] = value
    inherited_text = draft.data.get("assumptions")
    credited = inherited_text and f"From {data['extends']}, which this study extends:\n\n{inherited_text}"
    draft.data["assumptions"] = "\n\n".join(filter(None, (data.get("assumptions"), credited)))


def _removing(draft: Draft, data: dict[str, Any], origin: Origin) -> dict[str, Any]:
    """Take out what `data` sets to false, of the study that it extends. Returns the rest of `data`."""

    def remove(holder: dict[str, Any], name: str, key: str) -> None:
        if name not in holder:
            raise InputError(
                f"false removes what a study inherits, and it inherits no {name!r}.{suggest(name, holder)}",
                origin.file,
                key,
            )
        del holder[name]

    rest = {}
    for key, value in data.items():
        if value is False:
            remove(draft.data, key, key)
        elif key in SECTIONS and "extends" in data:
            for name in [name for name, entry in value.items() if entry is False]:
                remove(draft.data.get(key, {}), name, f"{key}.{name}")
            rest[key] = {name: entry for name, entry in value.items() if entry is not False}
        else:
            rest[key] = value
    return rest


def _pair(correlation: Any) -> frozenset[str]:
    names = correlation.get("between") if isinstance(correlation, dict) else None
    return (
        frozenset(name for name in names if isinstance(name, str)) if isinstance(names, list) else frozenset()
    )
