"""The errors that users see."""

import difflib
from collections.abc import Iterable


class SweepError(Exception):
    """Any error of ours. Its message names the remedy, and the command prints it without a traceback."""


class InputError(SweepError, ValueError):
    """Bad input, found before anything is written. The command exits 2."""

    def __init__(self, message: str, file: str | None = None, key: str | None = None) -> None:
        super().__init__(message, file, key)
        self.message, self.file, self.key = message, file, key

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.message) if part)

    def at(self, file: str | None = None, key: str | None = None) -> "InputError":
        """The same error, with the file and key filled in where they were unknown."""
        return InputError(self.message, self.file or file, self.key or key)


class RunError(SweepError):
    """Work that failed or is incomplete. The command exits 1."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the closest known word or else lists them."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1)
    if close:
        return f" Did you mean {by_folded[close[0]]!r}?"
    names = list(by_folded.values())
    if not names:
        return ""
    return f" Choose from: {', '.join(names[:12])}{', …' if len(names) > 12 else '.'}"
