"""Formula text to a list of stack instructions, and from there to a graph.

Python's own parser is of no use here: `lambda` and `yield` are names, and `^` is a power.
"""

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

from sweep.errors import InputError, suggest
from sweep.formula.builtins import BINARY, BUILTINS, COMPARISONS, CONSTANTS, UNARY
from sweep.formula.calls import guard, trace
from sweep.formula.choices import Choice, Word, choose, for_each, words_bound
from sweep.formula.graph import Node, Whole, lift
from sweep.formula.mathematics import ELSEWHERE, MATHEMATICS

MAX_LENGTH = 20_000
MAX_NESTING = 100

_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WORD = re.compile(r"""'[^'\n]*'|"[^"\n]*"|‘[^’\n]*’""")
_SIGN = re.compile(r"\*\*|<=|>=|==|!=|[-+*/^<>(),=]")
_BINDING = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "**": 8,
    "^": 8,
}
_PREFIX_BINDING = {"not": 3, "-": 7, "+": 7}
_HINTS = {
    ",": "Write decimals with a point (0.5), and no thousands separators.",
    "=": "Compare with '=='.",
    "if": "Write where(condition, a, b).",
    "%": "Write a percentage as a fraction (0.05), and a remainder as a - b * floor(a / b).",
    ";": "Separate arguments with ','.",
    **dict.fromkeys("−–—", "Type a plain '-'."),
    **dict.fromkeys("×·⋅", "Type '*'."),
    **dict.fromkeys("²³", "Write powers as x^2."),
    **dict.fromkeys("&|!", "Write 'and', 'or' and 'not'."),
    **dict.fromkeys("[]{}", "Use round brackets."),
    **dict.fromkeys("≤≥", "Type '<=' or '>='."),
}


class _Token(NamedTuple):
    kind: str  # number, word, name, sign or end
    text: str
    position: int


@dataclass(frozen=True)
class Intrinsic:
    """A function that makes its graph from the study, as `mean(x)` does, and so is never traced."""

    name: str
    function: Callable[..., Node]

    def build(self, args: Sequence[Any], named: Mapping[str, Any]) -> Node:
        signature = inspect.signature(self.function)
        try:
            signature.bind(*args, **named)
        except TypeError as error:
            usage = f"{self.name}({', '.join(signature.parameters)})"
            raise InputError(f"{self.name}(): {error}. Write {usage}.") from None
        return self.function(*args, **named)


class CallSite(NamedTuple):
    """One call of a ship function, a plug-in or the user's own function, and what it gave."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    named: Mapping[str, Any]
    result: Any


@dataclass
class Made:
    """What building formulas made on the way, inner calls first."""

    wholes: list[Whole] = field(default_factory=list)
    calls: list[CallSite] = field(default_factory=list)


@dataclass(frozen=True)
class Formula:
    """A parsed formula. `names` are the parameters, variables and tables that it reads."""

    names: tuple[str, ...]
    instructions: tuple[tuple[str, Any], ...]

    def build(self, scope: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]]) -> Node:
        """The formula's graph, with names taken from `scope`."""
        return as_number(self.value(scope, functions, Made()))

    def value(self, scope: Mapping[str, Any], functions: Mapping[str, Callable[..., Any]], made: Made) -> Any:
        """As `build`, but the result may also be a `Whole`. `made` is added to."""
        stack: list[Any] = []
        for kind, what in self.instructions:
            if kind == "number":
                stack.append(lift(what))
            elif kind == "word":
                stack.append(Word(what))
            elif kind == "name":
                stack.append(_read(what, scope, functions))
            elif kind == "unary":
                stack.append(UNARY[what](as_number(stack.pop())))
            elif kind == "binary":
                right = as_number(stack.pop())
                stack.append(BINARY[what](as_number(stack.pop()), right))
            else:
                name, count, keywords = what
                args = [stack.pop() for _ in range(count)][::-1]
                stack.append(_call_each(name, args, keywords, functions, made))
                if isinstance(stack[-1], Whole):
                    made.wholes.append(stack[-1])
        return stack.pop()


def parse(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the formula is over the limit of {MAX_LENGTH:,} characters. Split it into parameters."
        )
    instructions = _Parser(unicodedata.normalize("NFC", text)).formula()
    names = dict.fromkeys(what for kind, what in instructions if kind == "name" and what not in CONSTANTS)
    return Formula(tuple(names), tuple(instructions))


def _read(name: str, scope: Mapping[str, Any], functions: Mapping[str, Any]) -> Any:
    if name in CONSTANTS:
        return lift(CONSTANTS[name])
    if name in scope:
        return scope[name]
    if name in BUILTINS or name in MATHEMATICS or name in functions:
        raise InputError(f"{name!r} is a function. Give its arguments: {name}(…).")
    raise InputError(f"unknown name {name!r}.{suggest(name, [*scope, *CONSTANTS])}")


def as_number(value: Any) -> Node:
    while isinstance(value, Choice):
        value = next(option for option in value.options.values() if not isinstance(option, Node))
    if isinstance(value, Word):
        raise InputError("a word is not a number. To pick by one, write choose(word, a=…, b=…).")
    if not isinstance(value, Node):
        raise InputError(
            f"a {type(value).__name__.lower()} is not a number. Pass it whole to a function that takes one."
        )
    return value


def _call_each(
    name: str, args: list[Any], keywords: tuple[str, ...], functions: Mapping[str, Any], made: Made
) -> Any:
    if name == "choose" and name not in functions:
        count = len(args) - len(keywords)
        return choose(args[:count], dict(zip(keywords, args[count:], strict=True)))
    return for_each(lambda given: _call(name, given, keywords, functions, made), args)


def _call(
    name: str, args: list[Any], keywords: tuple[str, ...], functions: Mapping[str, Any], made: Made
) -> Any:
    count = len(args) - len(keywords)
    named = dict(zip(keywords, args[count:], strict=True))
    if name in BUILTINS or (name in MATHEMATICS and name not in functions):
        function = BUILTINS.get(name) or MATHEMATICS[name]
        return trace(name, function, [as_number(arg) for arg in args[:count]], named)
    if name not in functions:
        instead = ELSEWHERE.get(name.casefold())
        hint = f" Write {instead}." if instead else suggest(name, [*BUILTINS, *MATHEMATICS, *functions])
        raise InputError(f"unknown function {name!r}.{hint}")
    if isinstance(functions[name], Intrinsic):
        return functions[name].build(args[:count], named)
    result = trace(name, *words_bound(functions[name], args[:count], named))
    result = guard(result, args) if isinstance(result, Node) else result
    made.calls.append(CallSite(name, functions[name], tuple(args[:count]), named, result))
    return result


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        end = at + 1
        if match := _NUMBER.match(text, at):
            kind, end = "number", match.end()
        elif match := _WORD.match(text, at):
            kind, end = "word", match.end()
        elif text[at].isidentifier():
            while end < len(text) and ("a" + text[end]).isidentifier() and text[end] != "·":
                end += 1
            kind = "sign" if text[at:end] in ("and", "or", "not") else "name"
        else:
            kind = "sign"
            if match := _SIGN.match(text, at):
                end = match.end()
        yield _Token(kind, text[at:end], at)
        at = end
    yield _Token("end", "", at)


class _Parser:
    """Precedence climbing. Instructions come out in postfix order."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_tokens(text))[::-1]
        self.out: list[tuple[str, Any]] = []

    def formula(self) -> list[tuple[str, Any]]:
        if self.tokens[-1].kind == "end":
            raise InputError("the formula is empty. Write a number or an expression.")
        self.expression(0, 0)
        if self.tokens[-1].kind != "end":
            self.refuse("an operator such as '*'")
        return self.out

    def refuse(self, expected: str) -> NoReturn:
        token = self.tokens[-1]
        if token.kind == "end":
            raise InputError(f"the formula ends too early: expected {expected}.")
        before = " ".join(self.text[max(token.position - 30, 0) : token.position].split())
        place = f"after {before!r}" if before else "at the start"
        hint = _HINTS.get(token.text, f"Expected {expected}; a formula is arithmetic only.")
        raise InputError(f"unexpected {token.text[:30]!r} {place}. {hint}")

    def accept(self, sign: str) -> bool:
        found = self.tokens[-1].text == sign
        if found:
            self.tokens.pop()
        return found

    def expression(self, binding: int, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(f"the formula nests more than {MAX_NESTING} deep. Split it into parameters.")
        self.operand(binding, depth)
        compared: list[tuple[str, Any]] = []  # the right side of the comparison just read
        while _BINDING.get(sign := self.tokens[-1].text, 0) > binding:
            self.tokens.pop()
            chained = bool(compared) and sign in COMPARISONS  # a < b < c is a < b and b < c
            if chained:
                self.out += compared
            start = len(self.out)
            self.expression(_PREFIX_BINDING["-"] if sign in ("**", "^") else _BINDING[sign], depth + 1)
            compared = self.out[start:] if sign in COMPARISONS else []
            self.out.append(("binary", sign))
            if chained:
                self.out.append(("binary", "and"))
            if len(self.out) > 2 * MAX_LENGTH:
                raise InputError("the formula is too involved. Split it into parameters.")

    def operand(self, binding: int, depth: int) -> None:
        token = self.tokens[-1]
        if token.text in _PREFIX_BINDING and (token.text != "not" or binding <= _PREFIX_BINDING["not"]):
            self.tokens.pop()
            self.expression(_PREFIX_BINDING[token.text], depth + 1)
            self.out.append(("unary", token.text))
        elif token.kind == "number":
            self.tokens.pop()
            if float(token.text) == float("inf"):
                raise InputError(f"{token.text[:30]} is too large for a number. Write inf if that is meant.")
            self.out.append(("number", float(token.text)))
        elif token.kind == "word":
            self.out.append(("word", self.tokens.pop().text[1:-1]))
        elif token.kind == "name":
            self.tokens.pop()
            if self.accept("("):
                self.arguments(token.text, depth)
            else:
                self.out.append(("name", token.text))
        elif self.accept("("):
            self.expression(0, depth + 1)
            if not self.accept(")"):
                self.refuse("')'")
        else:
            self.refuse("a number, a name or '('")

    def arguments(self, function: str, depth: int) -> None:
        count = 0
        keywords: list[str] = []
        while not self.accept(")"):
            if self.tokens[-1].kind == "name" and self.tokens[-2].text == "=":
                keyword = self.tokens.pop().text
                self.tokens.pop()
                if keyword in keywords:
                    raise InputError(f"{function}() is given {keyword!r} twice. Remove one.")
                keywords.append(keyword)
            elif keywords:
                self.refuse("name=value, as named arguments come last")
            self.expression(0, depth + 1)
            count += 1
            if not self.accept(",") and self.tokens[-1].text != ")":
                self.refuse("',' or ')'")
        self.out.append(("call", (function, count, tuple(keywords))))
