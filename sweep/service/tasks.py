"""The program of a child process: one task from standard input, and its messages as lines of JSON."""

import contextlib
import json
import os
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sweep import system
from sweep.errors import InputError, SweepError

Send = Callable[[dict[str, Any]], None]

# Each task imports what it needs, since every child starts afresh.


def _run(send: Send, study: str, cube: str, **cluster: Any) -> None:
    from sweep.engine.run import execute

    document = json.loads(Path(study).read_bytes())
    execute(document, cube, progress=lambda done, total: send({"done": done}), **cluster)


def _estimate(send: Send, document: dict[str, Any], workers: int | None) -> Any:
    from sweep.engine.check import check

    return check(document, workers=workers).to_dict()


def _parsed(factor: Sequence[str] = (), cost: Sequence[str] = (), **options: Any) -> dict[str, Any]:
    from sweep.analysis.calibration.options import parse_costs, parse_factors

    return options | {"factors": parse_factors(factor), "costs": parse_costs(cost)}


def _calibrate(send: Send, cube: str, by: str | None = None, **options: Any) -> Any:
    from sweep.analysis.calibration.calibrate import fit_factors
    from sweep.analysis.calibration.options import groups
    from sweep.engine.cluster.connection import connect

    where, results = options.pop("where", None), []
    with connect(None, options.pop("scheduler"), options.pop("workers")) as cluster:
        for group, chosen in groups(cube, where, by):
            result = fit_factors(cube, where=chosen, client=cluster, **_parsed(**options))
            results.append(result.to_dict() | ({"by": group} if by else {}))
    return results if by else results[0]


def _sensitivity(send: Send, cube: str, **options: Any) -> Any:
    from sweep.analysis.sensitivity.drivers import shares

    return shares(cube, **options).to_dict()


def _report(send: Send, cube: str, output: str, **options: Any) -> None:
    from sweep.views.report import report

    report(cube, output, **_parsed(**options))


def _plot(send: Send, cube: str, output: str, **options: Any) -> None:
    from sweep.views.plot import plot

    plot(cube, output, **options)


def _download(send: Send, cube: str, output: str, limit: int, **selection: Any) -> list[str]:
    from sweep.analysis.query import answer
    from sweep.views.export import check_target

    check_target(output)
    return _export(answer(cube, **selection), output, limit)


def _schedule(send: Send, cube: str, output: str, limit: int, **options: Any) -> list[str]:
    from sweep.analysis.schedule import plan

    return _export(plan(cube, **options), output, limit)


def _ranking(send: Send, cube: str, output: str, **options: Any) -> None:
    from sweep.analysis.ranking.rank import rank
    from sweep.views.ranking import write_ranking

    write_ranking(rank(cube, **options), output)


def _fit(send: Send, folder: str, survey: str, **options: Any) -> Any:
    from sweep.analysis.gaugings.fit import fit

    with contextlib.chdir(folder):  # so that messages name the files, and not the service's folders
        return fit(survey, **options).to_dict()


def _export(result: Any, output: str, limit: int) -> list[str]:
    from sweep.analysis.rows import row_count
    from sweep.views.export import export

    if row_count(result) > limit:
        raise InputError(
            f"{row_count(result):,} rows are more than a download's limit of {limit:,}. Choose fewer cases."
        )
    export(result, output)
    return result.attrs["notes"]


_TASKS: dict[str, Callable[..., Any]] = {
    "run": _run,
    "estimate": _estimate,
    "calibrate": _calibrate,
    "sensitivity": _sensitivity,
    "report": _report,
    "fit": _fit,
    "plot": _plot,
    "ranking": _ranking,
    "download": _download,
    "schedule": _schedule,
}


def _follow_service(pipe: int) -> None:
    with contextlib.suppress(OSError):
        while os.read(pipe, 1024):
            pass
    system.end_group(os.getpid())


def main() -> None:
    line = sys.stdin.readline()
    if not line.endswith("\n"):  # the service died first
        return
    request = json.loads(line)
    threading.Thread(target=_follow_service, args=(system.take_stdin(),), daemon=True).start()
    system.lower_priority()  # where cores are few, the service answers first
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a user's function prints is no message

    def send(message: dict[str, Any]) -> None:
        print(json.dumps(message), file=channel, flush=True)

    try:
        send({"result": _TASKS[request["task"]](send, **request["arguments"])})
    except InputError as error:
        send({"input_error": [error.message, error.file, error.key]})
    except SweepError as error:
        send({"error": str(error)})
    except BrokenPipeError:
        system.end_group(os.getpid())
    except Exception as error:
        traceback.print_exc()
        send({"error": f"unexpected {type(error).__name__}: {error}. The service's log has the details."})


if __name__ == "__main__":
    main()
