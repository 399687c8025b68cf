"""`sweep calibrate`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption, SchedulerOption, WhereOption, WorkersOption
from sweep.cli.progress import progress_bar
from sweep.cli.run import stoppable
from sweep.cli.status import count
from sweep.errors import InputError

if TYPE_CHECKING:
    from sweep.analysis.calibration.calibrate import Calibration

_SHOWN = 5  # ships below target


def calibrate(
    cube: CubeArgument,
    target: Annotated[
        str | None, typer.Option(metavar="B", help="The target beta, or mean for the present mean.")
    ] = None,
    where: WhereOption = None,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fix a factor, or fit it with NAME=LOW:HIGH."),
    ] = None,
    objective: Annotated[
        str,
        typer.Option(
            metavar="beta|log_pf|material",
            help="Least squares in beta or log pf, or the least material with no ship below target.",
        ),
    ] = "beta",
    round: Annotated[
        float | None, typer.Option(metavar="STEP", help="Also try the factors rounded to this.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="AXIS", help="Calibrate each label of this axis alone.")
    ] = None,
    crosscheck: Annotated[
        bool, typer.Option(help="Check a sample of the new ships by the method auto.")
    ] = True,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="CUBE", help="Keep the redesigned fleet as a cube."),
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Replace the cube that -o names.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Fit the partial factors of a rule to a target beta."""
    from sweep.engine.cluster.connection import connect

    if by and output:
        raise InputError(
            f"each label would need a cube of its own. Use --where {by}=LABEL with -o.", key="--by"
        )
    with stoppable("No factors were found."), connect(scheduler=scheduler, workers=workers) as cluster:
        from sweep.analysis.calibration.calibrate import fit_factors
        from sweep.analysis.calibration.options import groups, parse_factors
        from sweep.views.tables import format_table, print_json, print_notes, print_rows

        factors, pairs = parse_factors(factor or ()), []
        for group, chosen in groups(cube, where, by):
            with progress_bar() as progress:
                result = fit_factors(
                    cube,
                    target=target,
                    where=chosen,
                    factors=factors,
                    objective=objective,
                    round=round,
                    crosscheck=crosscheck,
                    output=output,
                    fresh=fresh,
                    client=cluster,
                    progress=progress,
                )
            pairs.append((group, result))
    if format == Format.json:
        print_json([{**result.to_dict(), "by": group} for group, result in pairs] if by else result.to_dict())
    elif format == Format.csv:
        print_rows([{**group, **row} for group, result in pairs for row in _stages(result)], format)
    elif by:
        rows = [{**group, **_shown(row)} for group, result in pairs for row in _stages(result)]
        print(format_table(rows, labels=[by]))
    else:
        print("\n\n".join(_sections(result)))
    print_notes(
        f"{by}={group[by]}: {note}" if by else note for group, result in pairs for note in result.notes
    )


def _stages(result: "Calibration") -> list[dict[str, Any]]:
    """The present rule, the fitted one and the rounded one, a row each."""
    present = {"factors": {}, "after": result.before, "design": {"change": 0.0}}
    present["below_target"] = {"count": result.below_target["before"]}
    stages = {
        "before": present,
        "after": vars(result),
        **({"rounded": result.rounded} if result.rounded else {}),
    }
    return [
        {
            "stage": name,
            **{factor: stage["factors"].get(factor) for factor in result.factors},
            **{f"beta_{key}": value for key, value in stage["after"].items()},
            "below_target": stage["below_target"]["count"],
            "design_change": stage["design"]["change"],
        }
        for name, stage in stages.items()
    ]


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    return {**row, "design_change": None if row["stage"] == "before" else f"{row['design_change']:+.2%}"}


def _sections(result: "Calibration") -> list[str]:
    from sweep.views.tables import format_table, format_value

    design, below = result.design, result.below_target
    fixed = [name for name in result.factors if name not in result.free]
    units = f" {design['units']}" if design["units"] else ""
    sections = [
        f"{count(result.ships, 'ship')}, target beta {result.target_beta:.5g}, "
        f"{count(result.sweeps, 'sweep')}. Fitted: {', '.join(result.free) or 'nothing'}."
        + (f" Fixed: {', '.join(fixed)}." if fixed else ""),
        format_table([_shown(row) for row in _stages(result)]),
        f"On average {design['name']} goes from {format_value(design['before'])} "
        f"to {format_value(design['after'])}{units}; "
        f"single ships change by {design['min_change']:+.2%} to {design['max_change']:+.2%}.",
    ]
    if below["count"]:
        ships = below["ships"][:_SHOWN]
        labels = [name for name in ships[0] if name not in ("beta", "target_beta")]
        heading = (
            f"The lowest {len(ships)} of {below['count']:,}" if below["count"] > len(ships) else "The ships"
        )
        sections.append(f"{heading} below target:\n{format_table(ships, labels=labels)}")
    if result.crosscheck:
        columns = ("mean_beta", "mean_beta_auto", "lowest_beta", "lowest_beta_auto")
        rows = [
            {"limit_state": state, **{key: summary[key] for key in columns}}
            for state, summary in result.crosscheck["limit_states"].items()
        ]
        sections.append(
            f"Second opinion on {result.crosscheck['cases']} of the new ships:\n{format_table(rows)}"
        )
    if result.cube:
        sections.append(f"The redesigned fleet is in {result.cube}.")
    return sections
