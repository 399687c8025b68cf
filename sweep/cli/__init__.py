"""The `sweep` command: a thin front on the public functions."""

import os
import sys

from sweep.errors import InputError, SweepError


def main() -> None:
    """Run the command, turning our errors into a message and an exit code."""
    # The work is spread over processes, so library thread pools only compete with it.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from sweep.cli.app import app

    try:
        app(prog_name="sweep")
    except SweepError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
