"""The errors that users see."""

import difflib
import os
import re
from collections.abc import Iterable

_MOST_LISTED = 20  # every key of a variable fits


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


def needs_extra(what: str, extra: str, file: str | None = None) -> InputError:
    """Double quotes serve every shell."""
    return InputError(f'{what} needs an extra. In the project\'s folder: pip install -e ".[{extra}]"', file)


class RunError(SweepError):
    """Work that failed or is incomplete. The command exits 1."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the word that was mistyped or else lists known ones."""
    names = list(dict.fromkeys(known))
    # One letter's case tells quantities apart: t is a thickness, and T a draught.
    if (meant := mistyped(word, names)) and not re.fullmatch(r"[^\W\d_]\d*", word):
        return f" Did you mean {meant!r}?"
    if len(names) <= _MOST_LISTED:
        return f" Choose from: {', '.join(names)}." if names else ""
    by_folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(word[:100].casefold(), by_folded, _MOST_LISTED)
    listed = list(dict.fromkeys([*map(by_folded.__getitem__, near), *names]))[:_MOST_LISTED]
    return f" Choose from: {', '.join(listed)}, …"


def mistyped(word: str, known: Iterable[str]) -> str | None:
    """The one known word of which `word` is a slip of the fingers.

    Likeness is not enough, since whoever follows a suggestion gets an answer: tanh is not tan, nor
    target_pf target_cov, nor hogging sagging.
    """
    typed, parts = _parts(word[:100]), {name: _parts(name) for name in known}
    found = [name for name, own in parts.items() if "".join(own) == "".join(typed)] or [
        name for name, own in parts.items() if len(own) == len(typed) and all(map(_is_slip, typed, own))
    ]
    return found[0] if len(found) == 1 else None


def _parts(word: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", word.casefold())


def _is_slip(typed: str, meant: str) -> bool:
    """Two letters swapped, one doubled, a plural, an end cut short, or one letter wrong within a word."""
    if typed == meant or typed.isdigit() or max(len(typed), len(meant)) < 3:
        return typed == meant
    start = len(os.path.commonprefix([typed, meant]))
    end = len(os.path.commonprefix([typed[start:][::-1], meant[start:][::-1]]))
    wrong, right = typed[start : len(typed) - end], meant[start : len(meant) - end]
    if len(wrong) == 2 and wrong == right[::-1]:
        return True
    if meant.startswith(typed):
        return len(typed) >= 3 and len(right) <= min(len(typed) - 1, 3)
    if len(wrong) > 1 or len(right) > 1 or start == 0:  # a first letter makes another word: asinh, weight
        return False
    if end:
        return len(meant) >= 4 or not wrong
    # So does a last one: tanh, stressx.
    return not right and start >= 3 and wrong in ("s", meant[-1])
