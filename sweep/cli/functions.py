"""`sweep functions`."""

import textwrap
from typing import Annotated

import typer

from sweep.cli.options import Format, FormatOption
from sweep.errors import InputError, suggest


def functions(
    word: Annotated[
        str | None,
        typer.Argument(metavar="[WORD]", help="A function's name, a topic, or a word to search for."),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """List the ship functions that formulas can call, or show their units, range and source."""
    from sweep.formula.builtins import BUILTINS
    from sweep.formula.mathematics import MATHEMATICS
    from sweep.ship.registry import catalogue
    from sweep.views.tables import print_notes, print_rows

    rows = catalogue() if word is None else _matching(catalogue(), word)
    if format != Format.table:
        print_rows(rows, format)
    elif word is None:
        print_rows([{key: row[key] for key in ("topic", "name", "summary")} for row in rows], format)
        general = ", ".join(
            [*BUILTINS, *MATHEMATICS, "nominal", "mean", "std", "quantile", "interpolate", "choose"]
        )
        print_notes(
            [
                "For arguments, units, range and source: sweep functions NAME, or a topic.",
                f"Every formula also has: {general}.",
            ]
        )
    else:
        print("\n\n".join(map(_entry, rows)))


def _matching(rows: list[dict[str, str]], word: str) -> list[dict[str, str]]:
    exact = [row for row in rows if word in (row["name"], row["topic"])]
    found = exact or [row for row in rows if word.casefold() in " ".join(row.values()).casefold()]
    if not found:
        known = [row[key] for key in ("topic", "name") for row in rows]
        raise InputError(f"no function matches {word!r}.{suggest(word, known)}")
    return found


def _entry(row: dict[str, str]) -> str:
    fields = [f"{key.capitalize()}: {row[key]}" for key in ("units", "range", "source") if row[key]]
    paragraphs = filter(None, (row["summary"], row["details"], *fields))
    filled = (
        textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ") for text in paragraphs
    )
    return "\n".join([row["usage"], *filled])
