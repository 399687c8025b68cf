"""One count of progress for a task of several stages."""

from collections.abc import Callable

Progress = Callable[[int, int], None]


class Stages:
    """Each stage counts from zero. What is reported never falls, and its total grows with the stages."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done = progress, 0

    def next(self) -> Progress:
        earlier = self._done

        def report(done: int, total: int) -> None:
            self._done = earlier + done
            if self._progress:
                self._progress(earlier + done, earlier + total)

        return report
