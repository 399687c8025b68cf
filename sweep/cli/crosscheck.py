"""`sweep crosscheck`."""

from math import isnan
from typing import Annotated, Any

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption, WhereOption
from sweep.cli.progress import progress_bar

_SHOWN = 10  # rows of a table; CSV and JSON have them all
_LEFT_OUT = ("lowest_beta", "lowest_beta_auto", "unsure")
_ERRORS = ("mean_error", "largest_error", "beta_error", "beta_noise")


def crosscheck(
    cube: CubeArgument,
    cases: Annotated[int, typer.Option(metavar="N", help="Cases drawn at random, besides the worst.")] = 40,
    where: WhereOption = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed checks other cases.")] = 0,
    target_cov: Annotated[float, typer.Option(metavar="COV", help="The accuracy of the check.")] = 0.02,
    format: FormatOption = Format.table,
) -> None:
    """Solve some cases again by the auto method, and report the error of the stored beta."""
    from sweep.analysis.crosscheck import crosscheck as check
    from sweep.views.tables import format_table, print_json, print_notes, print_rows

    with progress_bar() as progress:
        result = check(cube, cases=cases, where=where, seed=seed, target_cov=target_cov, progress=progress)
    if format == Format.json:
        print_json(result.to_dict())
    elif format == Format.csv:
        print_rows(result.rows, format)
    else:
        states = [{"limit_state": name, **_rounded(summary)} for name, summary in result.limit_states.items()]
        names = list(result.rows[0])
        print(format_table(states, labels=_ERRORS), "\nLargest errors, stored beta minus auto's:", sep="\n")
        rows = [_rounded(row) for row in result.rows[:_SHOWN]]
        print(format_table(rows, labels=[*names[: names.index("limit_state")], *_ERRORS]))
    print_notes(result.notes)


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in row.items() if key not in _LEFT_OUT}
    return kept | {
        key: None if isnan(kept[key]) else round(kept[key], 3) + 0.0 for key in _ERRORS if key in kept
    }
