"""`sweep calibrate` and `sweep factors`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption, SchedulerOption, WhereOption, WorkersOption
from sweep.cli.progress import progress_bar
from sweep.cli.run import stoppable
from sweep.cli.status import count
from sweep.errors import InputError

if TYPE_CHECKING:
    from sweep.analysis.calibration.result import Calibration

_SHOWN = 5  # ships below target


TargetOption = Annotated[
    str | None,
    typer.Option(
        "--target", metavar="B", help="The target beta; mean for the present mean; or STATE=B,STATE=B."
    ),
]
TargetPfOption = Annotated[
    str | None, typer.Option("--target-pf", metavar="P", help="The target as a probability of failure.")
]
FactorOption = Annotated[
    list[str] | None,
    typer.Option(
        "--factor",
        metavar="NAME=VALUE",
        help="Fix a factor; fit it with NAME=LOW:HIGH; tie it with NAME=OTHER.",
    ),
]
ObjectiveOption = Annotated[
    str | None,
    typer.Option(
        "--objective",
        metavar="NAME",
        help="beta (the default) or log_pf for least squares; asymmetric to weigh a shortfall more; "
        "material for the least steel with no ship below target; cost for the least expected cost.",
    ),
]
RoundOption = Annotated[
    float | None, typer.Option("--round", metavar="STEP", help="Also try the factors rounded to this.")
]
CostOption = Annotated[
    list[str] | None,
    typer.Option(
        "--cost",
        metavar="NAME=FORMULA",
        help="Set design, failure, discount_rate, life, period, fatalities or gcaf of [calibration.costs].",
    ),
]
ByOption = Annotated[
    str | None, typer.Option("--by", metavar="AXIS", help="Calibrate each label of this axis alone.")
]


def calibrate(
    cube: CubeArgument,
    target: TargetOption = None,
    target_pf: TargetPfOption = None,
    where: WhereOption = None,
    factor: FactorOption = None,
    objective: ObjectiveOption = None,
    round: RoundOption = None,
    cost: CostOption = None,
    by: ByOption = None,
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
        from sweep.analysis.calibration.options import groups, parse_costs, parse_factors
        from sweep.analysis.calibration.result import stage_rows
        from sweep.views.tables import format_table, print_json, print_notes, print_rows

        factors, pairs = parse_factors(factor or ()), []
        for group, chosen in groups(cube, where, by):
            with progress_bar() as progress:
                result = fit_factors(
                    cube,
                    target=target,
                    target_pf=target_pf,
                    where=chosen,
                    factors=factors,
                    objective=objective or "beta",
                    round=round,
                    costs=parse_costs(cost or ()),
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
        print_rows([{**group, **row} for group, result in pairs for row in stage_rows(result)], format)
    elif by:
        rows = [{**group, **_shown(row)} for group, result in pairs for row in stage_rows(result)]
        print(format_table(rows, labels=[by]))
    else:
        print("\n\n".join(_sections(result)))
    print_notes(
        f"{by}={group[by]}: {note}" if by else note for group, result in pairs for note in result.notes
    )


def factors(
    cube: CubeArgument,
    target: Annotated[
        float | None, typer.Option(metavar="B", help="The target beta. By default the study's.")
    ] = None,
    target_pf: Annotated[
        float | None, typer.Option(metavar="P", help="The target as a probability of failure.")
    ] = None,
    where: WhereOption = None,
    over: Annotated[str, typer.Option(metavar="AXIS", help="The axis of load cases.")] = "limit_state",
    load: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=A,B", help="Variables that are one load in different load cases."),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Partial factors and combination factors psi, from the design point of each load case."""
    from sweep.analysis.calibration.design_point_factors import design_factors
    from sweep.analysis.target import one_target
    from sweep.views.tables import print_dataset, print_notes

    loads = {name.strip(): names for name, _, names in (text.partition("=") for text in load or ())}
    result = design_factors(cube, one_target(target, target_pf), where, over, loads)
    print_dataset(result, format)
    print_notes(result.attrs["notes"])


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    changes = [key for key in ("design_change", "material_change") if key in row]
    return {**row, **{key: None if row["stage"] == "before" else f"{row[key]:+.2%}" for key in changes}}


def _sections(result: "Calibration") -> list[str]:
    from sweep.analysis.calibration.result import stage_rows, state_rows
    from sweep.views.tables import format_table

    below = result.below_target
    fixed = [name for name in result.factors if name not in (*result.free, *result.tied)]
    tied = [f"{name} = {formula}" for name, formula in result.tied.items()]
    sections = [
        f"{count(result.ships, 'ship')}, target beta {result.target_beta:.5g}, "
        f"{count(result.sweeps, 'sweep')}. Fitted: {', '.join(result.free) or 'nothing'}."
        + "".join(
            f" {how}: {', '.join(names)}." for how, names in (("Fixed", fixed), ("Tied", tied)) if names
        ),
        format_table([_shown(row) for row in stage_rows(result)]),
        "\n".join(_change(amount) for amount in (result.design, result.material) if amount),
    ]
    if states := state_rows(result):
        sections.append(format_table(states))
    sections += _costs(result)
    if below["count"]:
        ships = below["ships"][:_SHOWN]
        labels = [name for name in ships[0] if name not in ("beta", "target_beta")]
        heading = (
            f"The lowest {len(ships)} of {below['count']:,}" if below["count"] > len(ships) else "The ships"
        )
        sections.append(f"{heading} below target:\n{format_table(ships, labels=labels)}")
    if result.crosscheck:
        columns = ("mean_beta", "mean_beta_auto", "standard_error", "lowest_beta", "lowest_beta_auto")
        rows = [
            {"limit_state": state, **{key: summary[key] and f"{float(summary[key]):.4f}" for key in columns}}
            for state, summary in result.crosscheck["limit_states"].items()
        ]
        ships = result.crosscheck["fleet"]["ships"]
        sections.append(f"Second opinion on {ships} of the new ships, for the fleet:\n{format_table(rows)}")
    if result.cube:
        sections.append(f"The redesigned fleet is in {result.cube}.")
    return sections


def _change(amount: dict[str, Any]) -> str:
    from sweep.views.tables import format_value

    units = f" {amount['units']}" if amount["units"] else ""
    return (
        f"On average {amount['name']} goes from {format_value(amount['before'])} "
        f"to {format_value(amount['after'])}{units}; "
        f"single ships change by {amount['min_change']:+.2%} to {amount['max_change']:+.2%}."
    )


def _costs(result: "Calibration") -> list[str]:
    from sweep.analysis.calibration.result import cost_rows
    from sweep.views.tables import format_table

    if not result.costs:
        return []
    gross, net, lines = result.costs["gcaf"], result.costs["ncaf"], []
    if gross is not None:
        spared = "" if net is None else f", or {net:.3g} net of the losses spared (NCAF)"
        lines.append(f"Each fatality that the new rule averts costs {gross:.3g} (GCAF){spared}.")
    for key, what in (
        ("beta", "On its own, a ship costs least"),
        ("gcaf_beta", "Saving one more life costs gcaf"),
    ):
        if beta := (result.optimum or {}).get(key):
            lines.append(
                f"{what} at a beta of {beta['min']:.3f} to {beta['max']:.3f}, mean {beta['mean']:.3f}."
            )
    table = f"Expected costs of the mean ship:\n{format_table(cost_rows(result))}"
    return [table, "\n".join(lines)] if lines else [table]
