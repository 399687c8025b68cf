"""A fingerprint of what a Python function computes: its code, and every value that the code can reach.

It is the same in every process, and wherever the function stands in its file or notebook. A library counts
by its name and version. Files and programs that the function opens are out of sight.
"""

import copyreg
import dis
import functools
import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_CACHED = type(functools.cache(abs))
# What Python itself writes into a class, and pickling adds.
_BOOKKEEPING = {
    "__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__static_attributes__",
    "__weakref__", "_abc_impl", "__annotations__", "__dataclass_fields__", "__dataclass_params__",
}  # fmt: skip


def fingerprint(function: Callable[..., Any]) -> tuple[str, list[ModuleType]]:
    """The fingerprint, and the user's own modules that the function reaches."""
    walk = _Walk()
    walk.add(function)
    return walk.digest.hexdigest()[:16], list(walk.modules)


def _is_library(name: str | None) -> bool:
    """Whether a module is Python's, ours or an installed one, rather than the user's to edit."""
    package = (name or "builtins").partition(".")[0]
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    if package == "__main__":
        return False
    if file is not None and (Path(file).suffix != ".py" or _LIBRARY_FOLDERS & set(Path(file).parts)):
        return True
    if package in sys.stdlib_module_names:  # unless a file of the user's has taken the name
        return file is None or Path(file).is_relative_to(Path(dis.__file__).parent)
    return package == "sweep"


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions of some code and of all the code within it."""
    for step in dis.get_instructions(code):
        yield step
        if isinstance(step.argval, CodeType):
            yield from _steps(step.argval)


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.modules: dict[ModuleType, None] = {}
        self._seen: dict[int, tuple[int, Any]] = {}  # holding each value keeps its id from being reused

    def add(self, value: Any) -> None:
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            self._write(repr(value))
        elif type(value) is tuple:
            self._each("tuple", value)
        elif isinstance(value, set | frozenset):  # their order changes from process to process
            self._write(repr(sorted(fingerprint(item)[0] for item in value)))
        elif isinstance(value, np.dtype):
            self._write(str(value))
        elif type(value).__name__ == "RandomState" and value is np.random.mtrand._rand:
            self._write("the shared generator")  # each of SciPy's distributions holds it, seeded by chance
        elif id(value) in self._seen:
            self._write(f"again {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _write(self, text: str) -> None:
        self.digest.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))

    def _each(self, kind: str, items: Any) -> None:
        self._write(f"{kind} of {len(items)}")
        for item in items:
            self.add(item)

    def _add_object(self, value: Any) -> None:
        if type(value) is list:
            self._each("list", value)
        elif type(value) in (dict, MappingProxyType):
            self._each("dict", list(value.items()))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._write(f"array {value.dtype} {value.shape}")
            self.digest.update(value.tobytes())
        elif isinstance(value, ModuleType):
            self._add_name(value.__name__, "")
        elif isinstance(value, CodeType):
            steps = [(s.opname, s.argval) for s in dis.get_instructions(value)]
            count = value.co_argcount + value.co_kwonlyargcount
            self._each("code", [value.co_varnames[:count], value.co_argcount, *steps])
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, _CACHED | staticmethod | classmethod):
            self.add(value.__wrapped__)
        elif type(value).__module__.startswith("scipy.") and hasattr(value, "_eval_args"):
            self._each("spline", [value._eval_args, value.ext])  # the rest is FITPACK's unset work space
        elif isinstance(value, property):
            self.add(value.fget)
        elif isinstance(value, functools.cached_property):
            self.add(value.func)
        elif isinstance(value, logging.Logger) or type(value).__module__ in ("typing", "_io"):
            self._write(type(value).__name__)  # no part of any answer
        else:
            self._add_state(value)

    def _add_name(self, module: str | None, name: str) -> None:
        if _is_library(module):
            package = (module or "builtins").partition(".")[0]
            ours = package == "sweep"  # the cube records our own code apart
            version = "" if ours else getattr(sys.modules.get(package), "__version__", "")
            self._write(f"{module} {name} {version}")
        elif module in sys.modules and module != "__main__":
            self.modules[sys.modules[module]] = None

    def _add_function(self, function: FunctionType) -> None:
        home = function.__globals__.get("__name__", "__main__")  # __module__ may be a wrapped function's
        self._add_name(home, function.__qualname__)
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:  # not assigned yet
                cells.append(None)
        if _is_library(home):  # it may be a decorator's wrapper, around a function of the user's
            inner = getattr(function, "__wrapped__", None)
            self._each("wrapper", cells if "<locals>" in function.__code__.co_qualname else [inner])
            return
        steps = list(_steps(function.__code__))
        names = sorted({s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        defaults = [function.__defaults__, function.__kwdefaults__]
        self._each("function", [function.__code__, defaults, cells, read, dict(vars(function))])
        # Of the user's own modules, only what the code names.
        words = sorted({s.argval for s in steps if isinstance(s.argval, str)})
        reached = [v for v in (*cells, *read.values()) if isinstance(v, ModuleType)]
        for module in reached:
            if not _is_library(module.__name__):
                parts = {word: vars(module)[word] for word in words if word in vars(module)}
                self.add(parts)
                reached += [v for v in parts.values() if isinstance(v, ModuleType) and v not in reached]

    def _add_class(self, kind: type) -> None:
        self._add_name(kind.__module__, kind.__qualname__)
        if not _is_library(kind.__module__):
            members = {name: member for name, member in vars(kind).items() if name not in _BOOKKEEPING}
            self._each("class", [kind.__bases__, *sorted(members.items())])

    def _add_state(self, value: Any) -> None:
        """An object as pickle sees it, so that data frames, splines and fitted models count in full."""
        reduce = copyreg.dispatch_table.get(type(value))
        try:
            parts = reduce(value) if reduce else value.__reduce_ex__(4)
        except TypeError:  # a descriptor, say; anything that matters fails to be sent, and is refused
            self.add(type(value))
            return
        if isinstance(parts, str):  # known by its name
            self._add_name(getattr(value, "__module__", None), parts)
        else:
            self._each("object", [list(part) if isinstance(part, Iterator) else part for part in parts])
