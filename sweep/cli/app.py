"""The list of commands. Their modules import nothing heavy until a command runs."""

import typer

from sweep.cli.query import query

app = typer.Typer(
    help="Parameter sweeps for the reliability of ship structures.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    pass


app.command()(query)
