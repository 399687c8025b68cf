"""The methods, by the names that studies use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sweep.reliability.form import form
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result


@dataclass(frozen=True)
class Method:
    solve: Callable[[Problem, Options], Result]
    cost: float = 1  # of one case, relative to FORM
    extras: Mapping[str, str] = field(default_factory=dict)  # further outputs, with their long names


METHODS: dict[str, Method] = {"form": Method(form)}
