"""A run's progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_LINE_SECONDS = 10


def format_seconds(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s" if seconds >= 0.05 else "under 0.1 s"
    for limit, unit, length in ((120, "s", 1), (7200, "min", 60), (172_800, "h", 3600)):
        if seconds < limit:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds / 86_400:,.0f} days"


class _Pace:
    """The rate leaves out the cases of an earlier run and, once there is enough to go by, the start-up."""

    def __init__(self, done: int) -> None:
        self.start = done, time.monotonic()
        self.under_way: tuple[int, float] | None = None

    def text(self, done: int, total: int) -> str:
        text, now = f"{done:,} of {total:,} cases", time.monotonic()
        if done > self.start[0]:
            self.under_way = self.under_way or (done, now)
            settled = now - self.under_way[1] > (self.under_way[1] - self.start[1]) / 2
            first, since = self.under_way if settled and done > self.under_way[0] else self.start
            rate = (done - first) / max(now - since, 1e-6)
            text += f", {rate:,.{0 if rate >= 10 else 2}f} a second"
            if done < total:
                text += f", {format_seconds((total - done) / rate)} left"
        return text


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    pace, last_line, bar = None, time.monotonic(), None

    def report(done: int, total: int) -> None:
        nonlocal pace, last_line, bar
        pace = pace or _Pace(done)
        text = pace.text(done, total)
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            if bar is None:
                columns = BarColumn(16), TaskProgressColumn(), TextColumn("{task.description}")
                bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5)
                bar.add_task("", total=total)
                cleanup.enter_context(bar)
            bar.update(bar.task_ids[0], completed=done, total=total, description=text)
        elif time.monotonic() - last_line >= _LINE_SECONDS:
            last_line = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    with contextlib.ExitStack() as cleanup:
        yield report
