"""Python functions that a user hands to `load`, as from a notebook.

A study's document holds only each function's name and fingerprint. The code is kept here, by fingerprint, for
the life of the process, and reaches workers with their tasks. No code is ever read from a cube or a file.
"""

import base64
import functools
import io
import json
import pickle
from collections.abc import Callable, Mapping
from typing import Any, NoReturn, TypeAlias

from sweep.errors import InputError, suggest
from sweep.formula.builtins import BUILTINS
from sweep.formula.graph import Node, call

Functions: TypeAlias = Mapping[str, Callable[..., Any]]


class _Copier(pickle.Unpickler):
    """Makes new classes. Left alone, cloudpickle would write the copied methods into the user's own."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name in ("_make_skeleton_class", "_make_skeleton_enum"):
            return lambda *args: found(*args[:-2], None, args[-1])  # None for the tracking id
        return found


class _Known:
    """A function as it was when given, whatever has become of the values that it reads.

    The user's own object runs for as long as it has the fingerprint, so that its logs and counters work. A
    copy made at the start runs after that, and takes every call with graphs.
    """

    def __init__(self, mark: str, pickled: bytes, original: Callable[..., Any] | None) -> None:
        self.mark, self.pickled, self.original = mark, pickled, original
        copy = _Copier(io.BytesIO(pickled)).load()

        @functools.wraps(copy, updated=())
        def function(*args: Any, **keywords: Any) -> Any:
            traced = any(isinstance(arg, Node) for arg in (*args, *keywords.values()))
            return (copy if traced or self.original is None else self.original)(*args, **keywords)

        function.__module__ = "__main__"
        # The service takes no such function, so a word may even name a file.
        vars(function).update(identity=mark, takes_text=True)
        self.function = function

    def refresh(self) -> None:
        from sweep.study.function_fingerprint import fingerprint

        if self.original is not None and fingerprint(self.original)[0] != self.mark:
            self.original = None


_known: dict[str, _Known] = {}


def register(name: str, function: Callable[..., Any]) -> str:
    """Keep a function, and give its fingerprint."""
    import cloudpickle

    from sweep.study.function_fingerprint import fingerprint

    # The user's own modules travel whole, as a worker may not have them, or have them as they were.
    already = cloudpickle.list_registry_pickle_by_value()
    modules = []
    try:
        mark, reached = fingerprint(function)
        modules = [module for module in reached if module.__name__ not in already]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        if mark not in _known:
            _known[mark] = _Known(mark, cloudpickle.dumps(function), function)
    except Exception as error:
        raise InputError(
            f"this function cannot be copied for workers ({type(error).__name__}: {error}). Open files, "
            "locks and connections inside the function, not around it.",
            key=f"functions.{name}",
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    _known[mark].original = function
    return mark


def checked(functions: Functions | None) -> Functions:
    """What a user gave, once it is known to be names and functions."""
    if not isinstance(functions, Mapping | None):
        raise InputError('give each function with its name, as {"capacity": capacity}.', key="functions")
    for name, function in (functions or {}).items():
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"formulas cannot spell {name!r}. Use letters, digits and _.", key="functions")
        if name in BUILTINS:
            raise InputError(f"every formula has a {name}() already. Choose another name.", key="functions")
        if not callable(function):
            raise InputError(
                f"this is a {type(function).__name__}, not a function. Give the function itself, with no "
                "brackets after it; a number belongs under parameters.",
                key=f"functions.{name}",
            )
    return functions or {}


def supply(document: Mapping[str, Any], functions: Functions) -> None:
    """Take the functions of a stored study, if they are the ones that it was run with."""
    marks = document.get("functions", {})
    for name, function in checked(functions).items():
        if name not in marks:
            raise InputError(f"the study takes no function {name!r}.{suggest(name, marks)}", key="functions")
        if (mark := register(name, function)) != marks[name]:
            raise InputError(
                f"this is not the function that the cube was made with: its fingerprint is {mark}, not "
                f"{marks[name]}. Its code has changed, or a value that it reads, or the version of Python or "
                "of a library. Give the same function, or run the study again.",
                key=f"functions.{name}",
            )


def of_study(document: Mapping[str, Any]) -> dict[str, Callable[..., Any]]:
    """A study's own functions. In place of one that this process lacks, a call that refuses to be made."""
    refresh(document)
    return {
        name: _known[mark].function if mark in _known else _stand_in(name, mark)
        for name, mark in document.get("functions", {}).items()
    }


def refresh(document: Mapping[str, Any]) -> None:
    """Notice any change to what a study's functions read. Call this before work that runs them."""
    for mark in document.get("functions", {}).values():
        if mark in _known:
            _known[mark].refresh()


def lacking(document: Mapping[str, Any]) -> list[str]:
    """The names of a study's functions that this process does not have."""
    return [name for name, mark in document.get("functions", {}).items() if mark not in _known]


def needed(name: str) -> InputError:
    return InputError(
        f"this needs the Python function {name}(), and a cube holds only its name and fingerprint. Work in "
        f'Python, on sweep.open(cube, functions={{"{name}": {name}}}).'
    )


@functools.cache
def _stand_in(name: str, mark: str) -> Callable[..., Node]:
    def refuse(*values: Any) -> NoReturn:
        raise needed(name)

    def stand_in(*args: Any, **keywords: Any) -> Node:
        return call(refuse, *(arg for arg in (*args, *keywords.values()) if isinstance(arg, Node)))

    refuse.__name__ = name
    vars(refuse).update(identity=mark, absent=True)
    return stand_in


def pack(document: Mapping[str, Any]) -> str:
    """A study's functions as text, for `unpack` in another process. Send it with tasks; never store it."""
    marks = [mark for mark in document.get("functions", {}).values() if mark in _known]
    return json.dumps({mark: base64.b64encode(_known[mark].pickled).decode() for mark in marks})


def unpack(packed: str) -> None:
    for mark, text in json.loads(packed).items():
        if mark not in _known:
            _known[mark] = _Known(mark, base64.b64decode(text), None)
