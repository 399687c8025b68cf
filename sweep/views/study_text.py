"""A resolved study as TOML for people to read and edit: an entry to a line, and its tables last."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any


def study_text(document: Mapping[str, Any]) -> str:
    """A file that runs on its own, and gives the same study."""
    document = _naming_tables(document)
    own = document.get("functions", {})
    lines = [f"# Needs the Python function {name}(): sweep.load(file, functions=…)." for name in own]
    document = {key: value for key, value in document.items() if key != "functions"}
    sections: list[str] = []
    for name, value in sorted(document.items(), key=lambda item: item[0] == "tables"):
        if isinstance(value, Mapping):
            sections += ["", f"[{name}]", *_entries(value)]
        elif _is_records(value):
            for record in value:
                sections += ["", f"[[{name}]]", *_entries(record)]
        else:
            lines += _entries({name: value})
    return "\n".join([*lines, *sections, ""])


def _naming_tables(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """An axis names its entry of [tables] again, so that an edit cannot reach only one of two copies."""
    axes = dict(document.get("axes", {}))
    for name, table in document.get("tables", {}).items():
        for axis, spec in axes.items():
            if isinstance(spec, Mapping) and spec.get("table") == table:
                axes[axis] = {**spec, "table": name}
    return {**document, "axes": axes} if axes else document


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Dotted keys, unlike headers, keep the axes in their order."""
    for name, value in table.items():
        key = prefix + _key(name)
        if isinstance(value, Mapping) and any(
            isinstance(v, Mapping) or _is_records(v) for v in value.values()
        ):
            yield from _entries(value, f"{key}.")
        elif _is_records(value):
            yield from (f"{key} = [", *(f"  {_inline(record)}," for record in value), "]")
        else:
            yield f"{key} = {_inline(value)}"


def _is_records(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], Mapping)


def _inline(value: Any) -> str:
    if isinstance(value, str):
        if "\n" not in value:
            return f'"{_escaped(value)}"'
        return '"""\n' + "\n".join(map(_escaped, value.split("\n"))) + '"""'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(name)} = {_inline(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return str(value).lower()


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else f'"{_escaped(name)}"'


def _escaped(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)[1:-1].replace("\x7f", r"\u007f")
