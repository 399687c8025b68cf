"""TOML as people type it: slips with one meaning are mended, and the others get their remedy."""

import re
import tomllib
from typing import Any

from sweep.errors import InputError
from sweep.study import limits

_PIECE = re.compile(
    r"""
      (?P<kept> \#[^\n]*+
              | \"\"\"(?:[^"\\]|\\[\s\S]?|"(?!""))*+(?:"{3,5}|\Z)
              | '''(?:[^']|'(?!''))*+(?:'{3,5}|\Z)
              | "(?:[^"\\\n]|\\.)*+"?
              | '[^'\n]*+'? )
    | [“”„](?P<double>[^“”„"\\\n]*+)[“”"]
    | [‘’‚](?P<single>[^‘’‚'"\\\n]*+)[‘’']
    | (?P<word>[\w-]++)
    | (?P<space>[^\S\n\t ])
    | (?P<minus>[−–])
    """,
    re.VERBOSE,
)
_LONG_KEY = re.compile(rf"""(?<![\w."'-])(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{limits.NESTING}}}""")
_NUMBER_LIST = re.compile(r"\[([-+\d\s,]*+)\]")


def parse_toml(text: str) -> dict[str, Any]:
    mended = _PIECE.sub(_mend, text)
    bare = _PIECE.sub(_blank, mended)
    too_deep = InputError(f"tables or lists nest more than {limits.NESTING} deep. Flatten them.")
    if _LONG_KEY.search(bare):
        raise too_deep
    try:
        data = tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        raise _explain(str(error), mended, bare) from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError("a number has too many digits. Write it with an exponent, as 1e9.") from None
    _refuse_decimal_commas(bare)
    return data


def opening_comment(text: str) -> str:
    """The comment lines above the first table, without their marks. A blank line parts their paragraphs."""
    lines, end, last = [], 0, 0
    for piece in _PIECE.finditer(text):
        gap = text[end : piece.start()]
        if "[" in gap:
            break
        if piece[0].startswith("#") and ("\n" in gap or not end):
            if text[last : piece.start()].count("\n") > 1:
                lines.append("")
            line, last = piece[0].lstrip("#").removeprefix(" ").rstrip(), piece.end()
            if not re.fullmatch(r"\S+\.toml", line):  # a file's name for itself says nothing
                lines.append(line)
        end = piece.end()
    return "\n".join(lines).strip("\n")


def _mend(piece: re.Match[str]) -> str:
    match piece.lastgroup:
        case "double" | "single":
            return f'"{piece[piece.lastgroup]}"'
        case "word" if not piece[0].isascii():  # TOML wants quotes round a key such as σ_y
            return f'"{piece[0]}"'
        case "space":
            return " "
        case "minus":
            return "-"
    return piece[0]


def _blank(piece: re.Match[str]) -> str:
    """Empty the strings and drop the comments, keeping the lines."""
    if piece.lastgroup != "kept":
        return piece[0]
    return "" if piece[0].startswith("#") else '""' + "\n" * piece[0].count("\n")


def _refuse_decimal_commas(bare: str) -> None:
    """`[1,5, 2,7]` is valid TOML, but not for the two numbers that were meant."""
    for found in _NUMBER_LIST.finditer(bare):
        items = [item.strip() for item in re.split(r",(?=\s)", found[1])]
        spaced = re.search(r",[ \t]+[-+\d]", found[1])
        if spaced and max(item.count(",") for item in items) == 1:
            decimals = ", ".join(item.replace(",", ".") for item in items[:8] if item)
            raise InputError(
                f"this list seems to have decimal commas. Write [{decimals}] with points, or, if these "
                "are whole numbers, put a space after every comma.",
                key=f"line {bare.count(chr(10), 0, found.start()) + 1}",
            )


def _explain(message: str, text: str, bare: str) -> InputError:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", message)
    number = int(place[1]) if place and place[1] else len(lines)
    line, code = lines[number - 1], bare.split("\n")[number - 1][:1000]
    problem = message[: place.start() if place else None][:200]
    return InputError(
        f"{problem[:1].lower()}{problem[1:]} in `{line.strip()[:120]}`. {_remedy(problem, line, code)}",
        key=f"line {number}",
    )


def _remedy(problem: str, line: str, code: str) -> str:
    if re.search("overwrite|twice|Duplicate|redefine|mutate", problem):
        return "This name is given twice: keep one."
    if re.search("[“”„‘’‚«»]", line) and not re.search("=", code.replace("=", "", 1)):
        return 'Type straight quotes, "like these".'
    if comma := re.search(r"(?<![\w.])(\d[\d.]*(?:,\d+)+(?:[eE][-+]?\d+)?)", code):
        return (
            f"If {comma[1]} is one number, write it with a decimal point and no thousands separator, "
            f"as {'.'.join(part.replace('.', '').replace(',', '') for part in comma[1].rsplit(',', 1))}."
        )
    if re.search(r"(?<![\w.])\.\d|\d\.(?!\d)", code):
        return "A decimal point needs a digit on each side, as 0.5 or 2.0."
    if re.search(r"\d ?%", code):
        return "Write a percentage as a fraction, as 0.04."
    if "\\" in line:
        return "Separate folders with /, not a backslash."
    if re.search("Illegal character|Unterminated", problem):
        return 'Close the quotes. A formula over several lines needs three: """like this""".'
    if code.count("{") > code.count("}"):
        return "An inline table { … } opens and closes on one line."
    if re.search(r",\s*}", code):
        return "Remove the comma before }."
    if "=" not in code or "key" in problem:
        return 'Write `name = value`. A label with spaces needs quotes, "like this"; a comment starts with #.'
    return (
        'Put words and formulas in straight quotes, as "lognormal" or "2 * length", and write numbers '
        "without spaces or units."
    )
