"""Results as data that strict JSON can hold, as a line at the prompt, and as tables in a notebook."""

import dataclasses
import html
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]

_LINE = 300  # characters of a repr
_FIELD = 110  # characters of one field in it
_ROWS = 12
_CELL = 600  # characters


class Shown:
    """A base for dataclasses. The tables follow from the fields, unless `_tables` is overridden."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" not in vars(cls):  # @dataclass leaves alone only what the class itself holds
            cls.__repr__ = Shown.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        shown, room = [], _LINE
        for name, value in _fields(self).items():
            text = f"{name}={_text(value, nested=True)}"
            if not _is_empty(value) and len(text) <= min(_FIELD, room):
                shown.append(text)
                room -= len(text) + 2
        return f"<{type(self).__name__} {', '.join(shown)}, …>"

    def _repr_html_(self) -> str:
        tables = [_table(title, rows) for title, rows in self._tables() if rows]
        notes = [f"<p>{html.escape(str(note))}</p>" for note in getattr(self, "notes", ())]
        return f"<div><strong>{type(self).__name__}</strong>{''.join([*tables, *notes[:_ROWS]])}</div>"

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        """Titles and rows: first the single values together, then each field that has parts."""
        fields = {k: v for k, v in _fields(self).items() if k != "notes" and not _is_empty(v)}
        parts = {name: rows for name, value in fields.items() if (rows := _rows(value))}
        yield "", [{"": name, "value": value} for name, value in fields.items() if name not in parts]
        yield from parts.items()


class Record(Shown, Mapping[str, Any]):
    """A result whose attributes are the keys of the command's JSON, and can be looked up as those are."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def to_dict(self) -> dict[str, Any]:
        return plain(self)


def plain(value: Any) -> Any:
    """Dicts, lists, text and numbers only. NaN becomes None, and infinities "inf" and "-inf"."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return plain(value.tolist())


def _fields(value: Any) -> Mapping[str, Any]:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value if isinstance(value, Mapping) else {}


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str | list | tuple | dict) and not value)


def _rows(value: Any) -> Rows:
    if isinstance(value, list | tuple):
        return [_fields(item) for item in value] if all(map(_fields, value)) else []
    return [{"": key, **(_fields(item) or {"value": item})} for key, item in _fields(value).items()]


def _text(value: Any, nested: bool = False) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    if fields := _fields(value):
        items, ends = (f"{key}: {_text(item, True)}" for key, item in fields.items()), "{}"
    elif isinstance(value, list | tuple):
        items, ends = (_text(item, True) for item in value), "[]"
    else:
        return "" if value is None else str(value)
    first = list(itertools.islice(items, _ROWS + 1))
    text = ", ".join(first[:_ROWS]) + ", …" * (len(first) > _ROWS)
    return f"{ends[0]}{text}{ends[1]}" if nested else text


def _table(title: str, rows: Rows) -> str:
    def cell(tag: str, value: Any) -> str:
        text = _text(value)
        text = html.escape(text[:_CELL] + "…" * (len(text) > _CELL))
        if "\n" in text:
            text = f'<pre style="text-align: left">{text}</pre>'
        return f"<{tag}>{text}</{tag}>"

    head = list(dict.fromkeys(key for row in rows[:_ROWS] for key in row))
    caption = html.escape(title) + (f" (the first {_ROWS} of {len(rows):,})" if len(rows) > _ROWS else "")
    body = "".join(f"<tr>{''.join(cell('td', row.get(key)) for key in head)}</tr>" for row in rows[:_ROWS])
    heading = "".join(cell("th", key) for key in head)
    return (
        f"<table><caption>{caption}</caption><thead><tr>{heading}</tr></thead><tbody>{body}</tbody></table>"
    )
