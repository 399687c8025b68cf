"""`--set KEY=VALUE`: changing a study by dotted path."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from sweep.errors import InputError, suggest
from sweep.study.model import Analysis
from sweep.study.reading.drafts import RIVALS, SECTIONS, Draft, Origin, check_layout, plain
from sweep.study.reading.files import Folder
from sweep.study.reading.toml_text import parse_toml

Settings = Mapping[str, Any] | Sequence[str]

_PART = r""""[^"]*"|'[^']*'|[^."'=]+"""
_KEY = rf"(?:{_PART})(?:\.(?:{_PART}))*+"


def apply_settings(draft: Draft, settings: Settings, here: Folder) -> dict[str, bool]:
    """Change the draft. Returns the parameters whose values were set, and whether each is new."""
    origin = Origin("--set", here)
    known = set(draft.data.get("parameters", ()))
    changed = {}
    if isinstance(settings, str):
        settings = [settings]
    for key, value in settings.items() if isinstance(settings, Mapping) else map(_parse, settings):
        try:
            path = _path(plain(key), draft.data)
            if value is False:  # as in a study that extends another
                _require(draft.data, path)
                value = None
            _put(draft.data, path, plain(value))
            check_layout(draft.data)
        except InputError as error:
            raise InputError(error.message, origin.file, key[:200]) from None
        dotted = ".".join(path)
        draft.origins = {old: at for old, at in draft.origins.items() if not old.startswith(f"{dotted}.")}
        draft.origins[dotted] = origin
        if path[0] == "parameters" and path[2:] in ([], ["value"]) and len(path) > 1 and value is not None:
            changed[path[1]] = path[1] not in known
    return changed


def _parse(setting: str) -> tuple[str, Any]:
    found = re.fullmatch(rf"({_KEY})=(.*)", setting, re.DOTALL)
    if not found or not found[2].strip():
        raise InputError(f"{setting[:100]!r} is not KEY=VALUE. Write it as analysis.method=sorm.", "--set")
    key, text = found[1].strip(), found[2].strip()
    if key in ("name", "description", "assumptions") and text[0] not in "\"'":
        return key, text
    if key in ("analysis.keep", "analysis.solve_on", "calibration.worst_over") and text[0] not in "[\"'":
        text = f"[{text}]"
    try:
        data = parse_toml(f"value = {text}")
    except InputError as error:
        if words := re.fullmatch(r"\[\s*([^\W\d]\w*(?:\s*,\s*[^\W\d]\w*)*)\s*\]", text):
            return key, [word.strip() for word in words[1].split(",")]  # the shell ate the quotes
        if text[0] in "[{\"'":
            raise InputError(error.message, "--set", key) from None
        return key, text
    return key, data["value"] if len(data) == 1 else text


def _path(key: str, data: Mapping[str, Any]) -> list[str]:
    if not re.fullmatch(_KEY, key):
        raise InputError("this is not a dotted path. Write it as analysis.method.")
    path = [part[1:-1] if part[0] in "\"'" else part.strip() for part in re.findall(_PART, key)]
    if path[0] == "extends":
        raise InputError("this cannot be set. Change it in the file.")
    if path[0] not in (*SECTIONS, "correlations", "name", "description", "assumptions"):
        homes = [f"{section}.{key}" for section in SECTIONS if path[0] in data.get(section, ())]
        homes += [f"analysis.{key}"] if key in {*Analysis.__annotations__, "target_pf"} - {"start"} else []
        hint = f" Did you mean {homes[0]!r}?" if homes else suggest(path[0], [*SECTIONS, "correlations"])
        raise InputError(f"unknown key {path[0]!r}.{hint}")
    if len(path) > 6:
        raise InputError("a study has no key this deep.")
    return path


def _require(data: Any, path: list[str]) -> None:
    for part in path:
        if isinstance(data, dict) and part not in data:
            raise InputError(f"false removes an entry, and the study has no {part!r}.{suggest(part, data)}")
        data = data[part] if isinstance(data, dict) else None


def _put(data: dict[str, Any], path: list[str], value: Any) -> None:
    section = path[0]
    if section in ("axes", "parameters") and len(path) > 1:
        entries = data.setdefault(section, {})
        if section == "parameters" and path[2:] in ([], ["value"]):
            value = _quoted(value, entries.get(path[1]), data)
        path, value = _long_form(entries, path, value)
    holder: Any = data
    for depth, part in enumerate(path):
        if isinstance(holder, list):
            if not re.fullmatch(r"[0-9]{1,9}", part) or int(part) >= len(holder):
                raise InputError(
                    f"{'.'.join(path[:depth])} is a list of {len(holder)}. Count its entries from 0."
                )
            index: Any = int(part)
        elif isinstance(holder, dict):
            index = part
        else:
            raise InputError(f"{'.'.join(path[:depth])} is one value, with no keys inside. Set it whole.")
        if depth < len(path) - 1:
            if isinstance(holder, dict) and part not in holder:
                if section == "correlations" or (
                    section == "variables" and depth == 1 and path[2] != "distribution"
                ):
                    raise InputError(f"the study has no {part!r}.{suggest(part, holder) if depth else ''}")
                holder[part] = {}
            holder = holder[index]
    if value is None:
        if path != ["name"] and (isinstance(holder, list) or index in holder):
            del holder[index]
        return
    holder[index] = value
    if len(path) == (3 if section in ("variables", "axes") else 2) and index in RIVALS.get(section, {}):
        holder.pop(RIVALS[section][index], None)


def _quoted(value: Any, old: Any, data: Mapping[str, Any]) -> Any:
    """A bare word in place of a parameter's word gets its quotes, unless the study has it as a name."""
    old = old.get("value") if isinstance(old, dict) else old
    was_word = isinstance(old, str) and re.fullmatch(r"(['\"])[^'\"]*\1", old.strip())
    if not was_word or not isinstance(value, str) or not re.fullmatch(r"\w[\w -]*", value):
        return value
    named = any(value in data.get(section, ()) for section in ("parameters", "tables"))
    return value if named else f"'{value}'"


def _long_form(entries: dict[str, Any], path: list[str], value: Any) -> tuple[list[str], Any]:
    """Let a bare value and a table stand for each other, so that new values keep their units and bounds."""
    section, name = path[:2]
    short = "values" if section == "axes" else "value"
    old = entries.get(name)
    if len(path) > 2:
        if old is not None and not isinstance(old, dict) and not path[2].isdigit():
            entries[name] = {short: old}
        return path, value
    if value is None or isinstance(value, dict):
        return path, value
    if section == "axes" and not isinstance(value, list):
        if isinstance(value, str):
            raise InputError(f"{value[:60]!r} is not a list of numbers. Write it as [100, 200], with points.")
        value = [value]
    kept = {key: old[key] for key in ("units", "min", "max") if key in old} if isinstance(old, dict) else {}
    return path, {short: value, **kept} if kept else value
