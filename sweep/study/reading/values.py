"""The kinds of value that a study's keys take, each checked and put in its one spelling."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from pydantic import PlainValidator

from sweep.errors import InputError, suggest
from sweep.formula.parser import parse

_OTHER_NAMES = {
    "gaussian": "normal",
    "gumbelmax": "gumbel",
    "fréchet": "frechet",
    "generalisedextremevalue": "gev",
    "generalizedextremevalue": "gev",
    "logarithmic": "log",
    "importancesampling": "importance",
}


def shown(value: Any) -> str:
    return "a table" if isinstance(value, dict) else "a list" if isinstance(value, list) else repr(value)[:60]


def as_formula(value: Any) -> float | str:
    """A number or a formula. JSON has no infinity, so that becomes the formula `inf`."""
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", value):
            raise InputError(f"{value!r} has a comma. Write a decimal point, as {value.replace(',', '.')}.")
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"this must be a number or a formula in quotes, not {shown(value)}.")
    if isinstance(value, int) and value.bit_length() > 53:
        return float(value)
    if math.isnan(value):
        raise InputError("nan is not a number. Give a value.")
    return value if math.isfinite(value) else str(value)


def as_number(value: Any) -> float | str:
    """A number, which may be written as a formula of no names, such as "pi / 2"."""
    if not isinstance(value, str | int | float) or isinstance(value, bool):
        raise InputError(f"this must be a number, not {shown(value)}.")
    checked = as_formula(value)
    if not isinstance(checked, str):
        return checked
    try:
        node = parse(checked).build({}, {})
    except InputError:
        raise InputError(f"this must be a number, not {shown(value)}.") from None
    return as_formula(node.value if node.op == "constant" else math.nan)


def as_finite(value: Any) -> float:
    number = as_number(value)
    if isinstance(number, str):
        raise InputError(f"this must be a finite number, not {number}.")
    return number


def as_whole(value: Any) -> int:
    number = value if type(value) is int else as_finite(value)
    if number != int(number) or not 0 <= number < 2**63:
        raise InputError(f"this must be a whole number from 0 to 9e18, not {shown(as_formula(value))}.")
    return int(number)


def as_values(value: Any) -> list[float | str]:
    if not isinstance(value, list) or not value:
        raise InputError("this must be a list of at least one number, as [100, 200].")
    try:
        return [as_number(item) for item in value]
    except InputError as error:
        raise InputError(
            f"{error.message} For named values, use levels: {{ levels.low = {{ p = 1 }} }}."
        ) from None


def as_names(value: Any) -> list[str]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError('this must be a list of names in quotes, as ["a", "b"].')
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{name!r} is listed twice. Keep one.")
        seen.add(name)
    return names


def pair_of(item: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    def check(value: Any) -> list[Any]:
        if not isinstance(value, list) or len(value) != 2:
            raise InputError("this must be two values, [low, high], with a point for decimals.")
        return [item(value[0]), item(value[1])]

    return check


def choice_of(what: str, known: Iterable[str]) -> Callable[[Any], str]:
    def squeeze(word: str) -> str:
        return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word).casefold())

    def check(value: Any) -> str:
        spellings = {squeeze(name): name for name in known}
        spellings |= {other: name for other, name in _OTHER_NAMES.items() if name in spellings.values()}
        if not isinstance(value, str) or squeeze(value) not in spellings:
            raise InputError(f"unknown {what} {shown(value)}.{suggest(str(value), known)}")
        return spellings[squeeze(value)]

    return check


def as_factor(value: Any) -> Any:
    return pair_of(as_finite)(value) if isinstance(value, list) else as_finite(value)


def as_cells(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("this must be a list of cells.")
    return [
        cell
        if isinstance(cell, str) or (type(cell) is float and math.isfinite(cell))
        else float(as_finite(cell))
        for cell in value
    ]


Formula = Annotated[Any, PlainValidator(as_formula)]
Number = Annotated[Any, PlainValidator(as_number)]
Finite = Annotated[Any, PlainValidator(as_finite)]
Whole = Annotated[int, PlainValidator(as_whole)]
Names = Annotated[Any, PlainValidator(as_names)]
