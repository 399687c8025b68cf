"""Hydrostar's `.rao` files of transfer functions, as rows of frequency, heading, amplitude and speed."""

import math
import re

from sweep.errors import InputError
from sweep.tables import limits
from sweep.tables.numerals import Cell

_MEGA = {"n": 1e-6, "kn": 1e-3, "mn": 1.0}
_KNOTS = {"m/s": 3600 / 1852, "kn": 1.0, "knots": 1.0}
_HEADER: list[Cell] = ["frequency (rad/s)", "heading (deg)", "amplitude (MN m/m)", "speed (knots)"]


def is_rao(text: str) -> bool:
    return re.search(r"^[ \t]*#[ \t]*(RAOTYPE|NBHEADING)\b", text[:20_000], re.MULTILINE | re.I) is not None


def rao_rows(text: str) -> list[tuple[int, list[Cell]]]:
    """A header, then a row for each frequency and heading, numbered by its line. Phases are left out."""
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    head = "\n".join(line for _, line in lines if line.startswith("#"))
    kind, component = _field(head, "RAOTYPE"), _field(head, "COMPONENT")
    if (kind.upper(), component) != ("INTERNALLOAD", "5"):
        raise InputError(
            f"this is component {component[:20]} of {kind[:40]}. Give the file of the vertical bending "
            "moment, which is component 5 of INTERNALLOAD."
        )
    if "AMP/PHASE" not in head.upper():
        raise InputError("the header does not say AMP/PHASE. Export amplitudes and phases.")
    if not re.match(r"#\s*ENDFILE", lines[-1][1], re.I) or head.upper().count("ENDFILE") > 1:
        raise InputError("#ENDFILE must come once, as the last line. Export the file again.")
    unit = re.fullmatch(r"(k?n|mn)[ .·*]?m/m", _field(head, "UNIT").casefold())
    if unit is None:
        raise InputError(f"the unit is {_field(head, 'UNIT')[:20]!r}. Export the moment in N.m/m.")
    headings = _numbers(_field(head, "HEADING"), "#HEADING")
    if _numbers(_field(head, "NBHEADING"), "#NBHEADING") != [len(headings)]:
        raise InputError(f"#HEADING lists {len(headings)} angles, which #NBHEADING does not say. Mend one.")
    speed = re.fullmatch(r"(\S+?)\s*(m/s|kn|knots)", _field(head, "Forward speed").casefold())
    if speed is None:
        raise InputError("the forward speed cannot be read. Write it as `Forward speed : 2.5 m/s`.")
    knots = _numbers(speed[1], "Forward speed")[0] * _KNOTS[speed[2]]

    body = [(number, line) for number, line in lines if not line.startswith("#")]
    limits.at_most(len(body) * len(headings), limits.TABLE_ROWS, "amplitudes", "Export fewer frequencies.")
    rows = [(1, list(_HEADER))]
    for number, line in body:
        frequency, *values = _numbers(line, f"row {number}")
        if len(values) != 2 * len(headings):
            raise InputError(
                f"{len(values)} numbers follow the frequency. Give {len(headings)} amplitudes, then as many "
                "phases.",
                key=f"row {number}",
            )
        for heading, amplitude in zip(headings, values, strict=False):
            rows.append((number, [frequency, heading, amplitude * _MEGA[unit[1]], knots]))
    return rows


def _field(head: str, name: str) -> str:
    found = re.search(rf"^#[ \t]*{name}\b[ \t]*:?[ \t]*(\S.*)$", head, re.MULTILINE | re.I)
    if found is None:
        raise InputError(f"the header lacks its line `#{name}`. Export the file again, or add it.")
    return found[1]


def _numbers(text: str, place: str) -> list[float]:
    values = []
    for word in text.split():
        try:
            values.append(float(word.upper().replace("D", "E").replace(",", ".")))  # Fortran writes 1.0D+03
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise InputError(f"{word[:40]!r} is not a number. Enter one.", key=place)
    return values
