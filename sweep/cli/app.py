"""The list of commands. Their modules import nothing heavy until a command runs."""

from typing import Annotated

import typer

from sweep import __version__
from sweep.cli.calibrate import calibrate, factors
from sweep.cli.cluster import cluster
from sweep.cli.compare import compare
from sweep.cli.crosscheck import crosscheck
from sweep.cli.fit import fit
from sweep.cli.functions import functions
from sweep.cli.pictures import plot, report
from sweep.cli.query import query
from sweep.cli.rank import rank
from sweep.cli.run import check, run, studies
from sweep.cli.schedule import schedule
from sweep.cli.section import section
from sweep.cli.sensitivity import sensitivity
from sweep.cli.serve import serve
from sweep.cli.status import status

app = typer.Typer(
    help="Parameter sweeps for the reliability of ship structures.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hullsweep {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


app.command()(run)
app.command()(check)
app.command()(studies)
app.command()(status)
app.command()(query)
app.command()(compare)
app.command()(calibrate)
app.command()(factors)
app.command()(sensitivity)
app.command()(schedule)
app.command()(rank)
app.command()(crosscheck)
app.command()(functions)
app.command()(section)
app.command()(fit)
app.command()(plot)
app.command()(report)
app.command()(serve)
app.add_typer(cluster, name="cluster")
