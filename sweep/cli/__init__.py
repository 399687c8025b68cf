"""The `sweep` command: a thin front on the public functions."""

import io
import os
import sys

from sweep.errors import InputError, SweepError


def main() -> None:
    """Run the command, turning our errors into a message and an exit code."""
    # The work is spread over processes, so library thread pools only compete with it.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Labels come in any script. Files get UTF-8, and a terminal escapes for what it cannot show.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    from sweep.cli.app import app

    try:
        app(prog_name="sweep", windows_expand_args=False)  # the * in a formula is no pattern of files
    except SweepError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
