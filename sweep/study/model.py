"""A loaded study: validated, with every formula turned into an expression graph.

Graphs read two kinds of symbol: the columns of the axes, and the random variables, by name.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sweep.formula.graph import Node
from sweep.formula.parser import CallSite
from sweep.study.axis import Axis
from sweep.study.digest import digest


@dataclass(frozen=True, eq=False)
class Parameter:
    """A named quantity, with the parameters that it reads already written in."""

    value: Node
    units: str | None = None
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True, eq=False)
class Variable:
    """A random variable. `arguments` holds its other keys, and may read other variables."""

    distribution: str
    arguments: Mapping[str, Node]
    nominal: Node | None = None
    truncate: tuple[Node, Node] | None = None
    units: str | None = None

    @property
    def reads(self) -> frozenset[str]:
        """The symbols that its distribution depends on."""
        return frozenset().union(
            *(node.symbols for node in (*self.arguments.values(), *(self.truncate or ())))
        )


@dataclass(frozen=True, eq=False)
class Correlation:
    between: tuple[str, str]
    rho: Node


@dataclass(frozen=True, eq=False)
class Margin:
    """Fails where the formula is below zero."""

    formula: Node


@dataclass(frozen=True, eq=False)
class System:
    """Fails when at least `at_least` of the named limit states fail: 1 for series, all for parallel."""

    at_least: int
    of: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """Fails at the first crossing. `over` names the symbol of a numeric axis, which is time."""

    crossing_rate: Node
    over: str


@dataclass(frozen=True, eq=False)
class AxisSeries:
    """Fails when any named limit state fails at any label of the axes `over`. Made from their results."""

    of: tuple[str, ...]
    over: tuple[str, ...]
    dependence: Literal["independent", "full"]


LimitState = Margin | System | FirstPassage | AxisSeries


@dataclass(frozen=True, eq=False)
class Analysis:
    method: str = "form"
    target_cov: float = 0.05
    max_samples: int | None = None
    seed: int = 0
    points: str = "random"
    sorm_formula: str = "tvedt"
    keep: tuple[str, ...] = ("alpha", "design_point")
    # The parameter to solve for stays a symbol in every graph; `start` is the value that the file gives it.
    solve_for: str | None = None
    start: Node | None = None
    target_beta: Node | None = None  # also where the file gives target_pf
    solve_on: tuple[str, ...] = ()  # the limit states held to the target; none named means all
    max_calls: int | None = None  # of the user's own functions, for each case and limit state
    fallback: str | None = None  # the method for cases that `method` leaves doubtful or not converged


@dataclass(frozen=True, eq=False)
class Calibration:
    """`rule` also reads one symbol for each factor."""

    design: str
    rule: Node
    factors: Mapping[str, float | tuple[float, float]]
    target_beta: Node | Literal["mean"] | Mapping[str, Node]  # the last by limit state; also for target_pf
    limit_state: str | None = None
    weight: Node | None = None
    worst_over: tuple[str, ...] = ()
    material: Node | None = None
    costs: Mapping[str, Node] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What to evaluate. Get one from `sweep.load`."""

    name: str
    description: str
    # The study as JSON-safe data, with `extends` merged and tables written in: `load(document)` rebuilds it.
    document: Mapping[str, Any]
    axes: tuple[Axis, ...]
    parameters: Mapping[str, Parameter]  # includes every name that an axis sets
    variables: Mapping[str, Variable]
    correlations: tuple[Correlation, ...]
    limit_states: Mapping[str, LimitState]
    analysis: Analysis
    calibration: Calibration | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)
    source: str | None = None  # the file's name, for messages
    calls: frozenset[str] = frozenset()  # the functions in its formulas
    call_sites: tuple[CallSite, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    @property
    def cases(self) -> int:
        return math.prod(self.shape)

    def combined_over(self, name: str) -> set[str]:
        """The axes along which a limit state is one event, because it is a system across them."""
        state = self.limit_states[name]
        if not isinstance(state, AxisSeries):
            return set()
        return {*state.over, *set.intersection(*map(self.combined_over, state.of))}

    @functools.cached_property
    def digest(self) -> str:
        """Identifies what the study computes, whatever it is called and however its files were saved."""
        return digest(self.document, self.axes, self.tables)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {self.cases:,} cases>"
