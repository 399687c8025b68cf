"""The sections that use the parameters: variables, correlations, limit states, analysis and calibration."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from sweep.errors import InputError, suggest
from sweep.formula.graph import Node, symbol, where
from sweep.formula.parser import as_number
from sweep.reliability.variables import normal
from sweep.study import limits
from sweep.study.building.scope import Definition, Expression, Scope, check_among, dependency_order, under
from sweep.study.building.simulation_checks import check_simulations
from sweep.study.building.variables import RandomVariables, not_random
from sweep.study.model import (
    Analysis,
    Axis,
    AxisSeries,
    Calibration,
    Correlation,
    FirstPassage,
    LimitState,
    Margin,
    System,
    Variable,
)
from sweep.study.names import OPTIONAL_RESULTS, RESULTS, check_cube_name, check_label, check_name

_TARGETS = ("target_beta", "target_pf")


class Sections:
    """Builds each section, in the order of the methods here. `read` gathers the names that they read."""

    def __init__(
        self,
        document: Mapping[str, Any],
        expressions: Mapping[str, Expression],
        scope: Scope,
        axes: Sequence[Axis],
    ) -> None:
        self._document, self._expressions, self._scope = document, expressions, scope
        self._axes = {axis.name: axis for axis in axes}
        self._random = document.get("variables", {})
        self._variables = RandomVariables(document, self._formula)
        self.read: set[str] = set()

    def _formula(self, key: str, scope: Scope | None = None) -> Node:
        self.read.update(self._expressions[key].names)
        node = (scope or self._scope).build(self._expressions[key])
        with under(key):
            analysis = self._document.get("analysis", {})
            for method in filter(None, (analysis.get("method", "form"), analysis.get("fallback"))):
                check_simulations(node, self._random, method)
        return node

    def _fixed(self, key: str, scope: Scope | None = None) -> Node:
        return self._not_random(self._formula(key, scope), key)

    def _not_random(self, node: Node, key: str) -> Node:
        return not_random(node, self._random, key)

    def variables(self) -> dict[str, Variable]:
        return self._variables.variables()

    def correlations(self) -> tuple[Correlation, ...]:
        return self._variables.correlations()

    def limit_states(self) -> dict[str, LimitState]:
        entries = self._document.get("limit_states", {})
        if not entries:
            raise InputError('a study needs at least one, as margin = "strength - load".', key="limit_states")
        states = {}
        for name, entry in entries.items():
            with under(f"limit_states.{name}"):
                check_label(name)
                states[name] = self._limit_state(f"limit_states.{name}", entry, entries)
        members = {name: getattr(state, "of", ()) for name, state in states.items()}
        self._check_across(states)
        depths: dict[str, int] = {}
        for name in dependency_order(members, "limit_states.{}".format):
            depths[name] = max((depths[member] + 1 for member in members[name]), default=0)
            limits.at_most(
                depths[name],
                limits.SYSTEM_DEPTH,
                "levels of systems",
                "Flatten them.",
                f"limit_states.{name}",
            )
        return states

    def _limit_state(self, key: str, entry: Any, known: Collection[str]) -> LimitState:
        if not isinstance(entry, dict):
            if self._expressions[key].is_condition:
                raise InputError(
                    "a comparison is never below zero, so this could never fail. Write the margin, as "
                    '"strength - load".'
                )
            return Margin(self._formula(key))
        if entry.keys() == {"crossing_rate", "over"}:
            return FirstPassage(self._formula(key), self._time(entry["over"]))
        if entry.keys() - {"dependence"} == {"series", "over"} and entry["series"]:
            over = entry["over"] if isinstance(entry["over"], list) else [entry["over"]]
            check_among(entry["series"], known, "a limit state")
            check_among(over, self._axes, "an axis")
            return AxisSeries(
                tuple(entry["series"]), tuple(dict.fromkeys(over)), entry.get("dependence", "independent")
            )
        if entry.keys() not in ({"series"}, {"parallel"}, {"at_least", "of"}):
            raise InputError(
                "a limit state is a formula, or one of { series }, { parallel }, { at_least, of }, "
                "{ series, over } and "
                f"{{ crossing_rate, over }}; not {{ {', '.join(entry)} }}."
            )
        members = entry.get("series") or entry.get("parallel") or entry.get("of")
        if not members:
            raise InputError("a system needs at least one limit state. List them.")
        check_among(members, known, "a limit state")
        count = entry.get("at_least", 1 if "series" in entry else len(members))
        if not 1 <= count <= len(members):
            raise InputError(f"at_least = {count} cannot be. Give a number from 1 to {len(members)}.")
        return System(count, tuple(members))

    def _check_across(self, states: Mapping[str, LimitState]) -> None:
        """A system across an axis is made from finished results, so no solver can take it further."""
        across = {name for name, state in states.items() if isinstance(state, AxisSeries)}
        uses = {f"limit_states.{name}": s.of for name, s in states.items() if isinstance(s, System)}
        uses["analysis.solve_for"] = (
            tuple(states) if "solve_for" in self._document.get("analysis", {}) else ()
        )
        for key, names in uses.items():
            for name in sorted(across.intersection(names)):
                raise InputError(
                    f"{name!r} is a system across an axis, which only another such system can use.", key=key
                )

    def _time(self, name: str) -> str:
        numeric = [axis.name for axis in self._axes.values() if axis.kind == "numeric"]
        if not isinstance(name, str):
            raise InputError('a first passage runs over one axis, as over = "age".')
        if name not in numeric:
            remedy = suggest(name, numeric) if name not in self._scope.definitions else ""
            raise InputError(
                f"over = {name!r} is not a numeric axis.{remedy or f' Add {name} = [25] under [axes].'}"
            )
        times = self._axes[name].labels
        if times.min() < 0 or times.max() == float("inf"):
            raise InputError(f"time runs from 0, so the axis {name!r} must be finite and not negative.")
        self.read.add(name)
        return name

    def analysis(self, start: Definition | None) -> Analysis:
        entry = dict(self._document.get("analysis", {}))
        if start is not None:
            with under("analysis.solve_for"):
                name = entry["solve_for"]
                check_cube_name(name, OPTIONAL_RESULTS)
                self._check_sizes(name)
                if entry.keys().isdisjoint(_TARGETS):
                    raise InputError(
                        "this needs a target. Add target_beta = 3 or target_pf = 1e-3, say, under [analysis]."
                    )
            with under(start.key):
                node = start.combine(*map(self._scope.build, start.expressions))
                if name in node.symbols:
                    raise InputError(f"{name!r} depends on itself. Give it a value to start the search from.")
            entry["start"] = self._not_random(node, start.key)
            self.read.update(start.names)
        if given := [key for key in _TARGETS if entry.pop(key, None) is not None]:
            entry["target_beta"] = self._target(f"analysis.{self._target_key('analysis')}")
            if entry.get("solve_for") in entry["target_beta"].symbols:
                raise InputError(
                    "the target cannot depend on what is solved for.", key=f"analysis.{given[0]}"
                )
        if "solve_on" in entry:
            with under("analysis.solve_on"):
                if not entry["solve_on"]:
                    raise InputError("this needs at least one limit state. List them, or remove the key.")
                check_among(entry["solve_on"], self._document["limit_states"], "a limit state")
            entry["solve_on"] = tuple(entry["solve_on"])
        if "keep" in entry:
            with under("analysis.keep"):
                entry["keep"] = tuple(name for name in entry["keep"] if self._is_extra(name, entry))
        analysis = Analysis(**entry)
        sometimes = [name for name, variable in self._random.items() if "present" in variable]
        if sometimes and {"delta", "eta"} & set(analysis.keep):
            raise InputError(
                f"{sometimes[0]!r} is sometimes absent, so no one design point gives delta and eta. Take "
                "them out of keep, and sweep a mean or a spread to see its effect.",
                key="analysis.keep",
            )
        for name in analysis.keep:
            if name in self._axes:
                raise InputError(
                    f"the cube keeps the name {name!r} for a result. Rename the axis, or give "
                    "analysis.keep without it.",
                    key=f"axes.{name}",
                )
        return analysis

    def _target_key(self, section: str) -> str:
        given = [key for key in _TARGETS if key in self._document[section]]
        if len(given) != 1:
            problem = "give target_beta or target_pf, not both." if given else "add target_beta or target_pf."
            raise InputError(problem, key=f"{section}.target_beta")
        return given[0]

    def _target(self, key: str) -> Node:
        """The target at `key` as a beta, whichever way it is given."""
        target = self._fixed(key)
        if key.split(".")[1] == "target_beta":
            return target
        if target.op == "constant" and not 0 < target.value < 1:
            raise InputError(
                f"a probability lies between 0 and 1, and {target.value:g} does not. For a reliability "
                "index, give target_beta.",
                key=key,
            )
        return where((target > 0) & (target < 1), -normal.quantile(target, 1 - target), np.nan)

    def _rule_target(self, entry: Mapping[str, Any]) -> Node | Literal["mean"] | dict[str, Node]:
        word = self._target_key("calibration")
        key, given = f"calibration.{word}", entry[word]
        if not isinstance(given, dict):
            return "mean" if (word, given) == ("target_beta", "mean") else self._target(key)
        with under(key):
            check_among(given, self._document["limit_states"], "a limit state")
            if "limit_state" in entry and entry["limit_state"] not in given:
                raise InputError(f"there is no target for the limit state {entry['limit_state']!r}. Add one.")
        return {name: self._target(f"{key}.{name}") for name in given}

    def _check_sizes(self, name: str) -> None:
        if name not in self._scope.reach(self.read):
            raise InputError(f"no limit state or variable depends on {name!r}, so it cannot meet a target.")

    def _is_extra(self, name: str, analysis: Mapping[str, Any]) -> bool:
        """Whether an entry of `keep` asks for something that the cube would not hold anyway."""
        parameters = self._scope.definitions
        if name in OPTIONAL_RESULTS:
            return True
        if name in RESULTS and name not in parameters:
            return False
        if name in self._random:
            raise InputError(
                f"{name!r} is a random variable. Keep design_point, or a parameter that reads it."
            )
        check_among([name], [*OPTIONAL_RESULTS, *parameters], "a result or a parameter")
        check_cube_name(name)
        as_number(self._scope.values[name])
        if name in self._axes and self._axes[name].kind != "numeric":
            raise InputError(f"{name!r} also names an axis, and the cube cannot hold both. Rename the axis.")
        if name in self._axes or name == analysis.get("solve_for"):
            return False
        self.read.add(name)
        return True

    def calibration(self) -> Calibration | None:
        entry = self._document.get("calibration")
        if entry is None:
            return None
        with under("calibration.design"):
            check_among([entry["design"]], self._scope.definitions, "a parameter")
            self._not_random(as_number(self._scope.values[entry["design"]]), "calibration.design")
            self._check_sizes(entry["design"])
        factors = {name: self._factor(name, value) for name, value in entry["factors"].items()}
        rule = self._fixed("calibration.rule", self._scope.with_leaves({f: symbol(f) for f in factors}))
        for name in factors:
            if name not in rule.symbols:
                raise InputError(
                    "the rule does not read this factor. Use it there, or remove it.",
                    key=f"calibration.factors.{name}",
                )
        with under("calibration.limit_state"):
            chosen = [entry["limit_state"]] if "limit_state" in entry else []
            check_among(chosen, self._document["limit_states"], "a limit state")
        # The lowest limit state counts in any case.
        worst_over = tuple(name for name in entry.get("worst_over", ()) if name != "limit_state")
        with under("calibration.worst_over"):
            check_among(worst_over, self._axes, "an axis")
        return Calibration(
            design=entry["design"],
            rule=rule,
            factors=factors,
            target_beta=self._rule_target(entry),
            limit_state=entry.get("limit_state"),
            weight=self._fixed("calibration.weight") if "weight" in entry else None,
            worst_over=worst_over,
            material=self._fixed("calibration.material") if "material" in entry else None,
            costs={name: self._fixed(f"calibration.costs.{name}") for name in entry.get("costs", ())},
        )

    def _factor(self, name: str, value: Any) -> float | tuple[float, float]:
        """A factor may share its name with a parameter, which then holds its value in the present rule."""
        with under(f"calibration.factors.{name}"):
            check_name(name)
            swept = name in self._axes or any(name in axis.columns for axis in self._axes.values())
            solved = (
                self._document["calibration"]["design"],
                self._document.get("analysis", {}).get("solve_for"),
            )
            if swept or name in self._scope.leaves or name in solved:
                raise InputError(f"{name!r} is also swept, random, a table or the design. Rename the factor.")
            if not isinstance(value, list):
                return float(value)
            if not value[0] < value[1]:
                raise InputError(
                    "bounds are [low, high], with low below high. To fix a factor, give one number."
                )
        return float(value[0]), float(value[1])
