"""Values that are no numbers and differ from case to case, such as each ship's climate or kind of section."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError, suggest
from sweep.formula.graph import Node, Whole, apply


@dataclass(frozen=True)
class Word(Whole):
    """What a formula has in quotes. It is no `str`, so that no function can take it for a file's path."""

    text: str


@dataclass(frozen=True, eq=False)
class Choice(Whole):
    """In each case, the option whose key is the value of `index`."""

    index: Node
    options: Mapping[int, Any]

    def check(self, reads: Mapping[str, frozenset[str]]) -> None:
        for option in self.options.values():
            if isinstance(option, Whole):
                option.check(reads)


def join(index: Node, options: Mapping[int, Any]) -> Any:
    """The option whose key is `index`: a graph if all of them are."""
    result, *others = options.values()
    if not others:
        return result
    if not all(isinstance(option, Node) for option in options.values()):
        return Choice(index, options)
    for key, option in list(options.items())[1:]:
        result = apply("where", apply("equal", index, key), option, result)
    return result


def for_each(function: Callable[[list[Any]], Any], args: Sequence[Any]) -> Any:
    """`function` of the arguments, worked out once for each option of those that are choices."""
    choice = next((arg for arg in args if isinstance(arg, Choice)), None)
    if choice is None:
        return function(list(args))
    return join(
        choice.index,
        {key: for_each(function, [_given(arg, choice.index, key) for arg in args]) for key in choice.options},
    )


def _given(value: Any, index: Node, key: int) -> Any:
    """`value`, in the cases where `index` is `key`."""
    if not isinstance(value, Choice):
        return value
    if value.index is index:
        return _given(value.options[key], index, key)
    return Choice(value.index, {at: _given(option, index, key) for at, option in value.options.items()})


def choose(args: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """The formula `choose(word, a=…, b=…)`. Case, spaces and hyphens in the word do not count."""
    by_word = {_folded(name): option for name, option in options.items()}
    if len(by_word) < len(options):
        raise InputError("two of the choices differ only in case or underscores. Rename one.")

    def pick(given: list[Any]) -> Any:
        if len(given) != 1 or not isinstance(given[0], Word) or not options:
            raise InputError("write choose(word, a=…, b=…), where the word is 'a' or 'b', in single quotes.")
        word = given[0].text
        if _folded(word) not in by_word:
            raise InputError(f"{word[:60]!r} is not one of the choices.{suggest(word, options)}")
        return by_word[_folded(word)]

    return for_each(pick, args)


def words_bound(
    function: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any]
) -> tuple[Callable[..., Any], Sequence[Any], Mapping[str, Any]]:
    """A call with its words filled in as plain strings, if the function says that it `takes_text`."""
    given: dict[Any, Any] = {**dict(enumerate(args)), **named}
    words = tuple((place, arg.text) for place, arg in given.items() if isinstance(arg, Word))
    if not words or not getattr(function, "takes_text", False):
        return function, args, named
    rest = [arg for arg in args if not isinstance(arg, Word)]
    return _with_words(function, words), rest, {k: v for k, v in named.items() if not isinstance(v, Word)}


@functools.cache  # so that equal calls are one node
def _with_words(function: Callable[..., Any], words: tuple[tuple[int | str, str], ...]) -> Callable[..., Any]:
    def bound(*args: Any, **named: Any) -> Any:
        filled = list(args)
        for place, text in words:
            if isinstance(place, int):
                filled.insert(place, text)
            else:
                named[place] = text
        return function(*filled, **named)

    bound.__module__ = function.__module__
    vars(bound)["identity"] = f"{getattr(function, 'identity', '')}{words}"
    return bound


def _folded(word: str) -> str:
    return re.sub(r"[\s_-]+", "_", word.strip().casefold())
