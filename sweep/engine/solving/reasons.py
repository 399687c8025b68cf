"""Why a case is `invalid_input`: the parameter or function, its value and its range, in words."""

import inspect
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sweep.engine.solving.model import Check, Model, case_values, model_of
from sweep.formula.choices import Word
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Array, Node, is_constant, ordered, symbol
from sweep.formula.parser import CallSite
from sweep.study.model import FirstPassage, Margin, Study

_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^"}
_NEEDS = {
    "sqrt": "it needs 0 or more",
    "log": "it needs a number above 0",
    "log1p": "it needs a number above -1",
    "power": "a negative number needs a whole exponent",
}
_LIMITS = {"less": ("below", "above"), "less_equal": ("at most", "at least")}
_RANGE = re.compile(r"^Range:(.*?)(?=^\w+:|^$|\Z)", re.MULTILINE | re.DOTALL)
_MOST_NAMED = 4


def reason(study: Study, index: Sequence[int]) -> str | None:
    """For the case at these positions of the axes. None if it only shares a system with an invalid one."""
    model, analysis = model_of(study), study.analysis
    values = {name: column[0] for name, column in case_values(study, np.array([index], np.intp)).items()}
    values |= dict.fromkeys(model.joint.u.values(), 0.0)
    if analysis.solve_for and analysis.start is not None:
        start = evaluate([analysis.start], values)[0]
        values[analysis.solve_for] = start if np.isfinite(start) else 1.0
    found = next(filter(None, _reasons(model, values)), None)
    if found is None or not study.axes:
        return found
    labels = ((axis.name, axis.labels[at]) for axis, at in zip(study.axes, index, strict=True))
    return f"{', '.join(f'{name}={_text(label)}' for name, label in labels)}: {found}"


def _reasons(model: Model, values: Mapping[str, float]) -> Iterator[str | None]:
    study = model.study

    def at(point: Mapping[str, Array]) -> _Case:
        return _Case(
            study, {**values, **dict(zip(point, evaluate(list(point.values()), values), strict=True))}
        )

    medians = at(model.joint.x)
    for check, holds in zip(model.checks, evaluate([c.holds for c in model.checks], values), strict=True):
        if not holds:
            section, _, name = check.key.partition(".")
            if section == "parameters":
                read = study.parameters[name].value.symbols & study.variables.keys()
                yield _beyond(name, at({key: model.at_means(symbol(key)) for key in read}))
            else:
                yield _broken(check, medians)
    if study.analysis.solve_for and study.analysis.target_beta is not None:
        yield _impossible_target(study.analysis.target_beta, medians)
    for name, state in study.limit_states.items():
        if isinstance(state, Margin):
            yield medians.undefined(state.formula, f"limit_states.{name}")
        elif isinstance(state, FirstPassage):
            last = float(medians[symbol(state.over)])
            for time in np.linspace(last, 0, 9):  # any time so far spoils the history
                then = _Case(study, {**medians.values, state.over: time})
                when = "" if time == last else f"at {state.over}={time:g}, "
                if found := then.undefined(state.crossing_rate, f"limit_states.{name}"):
                    yield when + found
                if (rate := then[state.crossing_rate]) < 0:
                    yield f"{when}limit_states.{name}: the crossing rate is {rate:g}, and must be 0 or more."


def _impossible_target(beta: Node, case: "_Case") -> str | None:
    if np.isfinite(case[beta]):
        return None
    if "target_pf" not in case.study.document["analysis"]:
        return case.undefined(beta, "analysis.target_beta") or "analysis.target_beta is not finite."
    return "analysis.target_pf must be above 0 and below 1."


def _beyond(name: str, case: "_Case") -> str:
    parameter = case.study.parameters[name]
    value = case[parameter.value]
    below = parameter.min is not None and value < parameter.min
    limit = f"below its min of {parameter.min:g}" if below else f"above its max of {parameter.max or 0:g}"
    return case.undefined(parameter.value, f"parameters.{name}") or f"{name} = {value:g} is {limit}."


def _broken(check: Check, case: "_Case") -> str:
    """Of a variable or a correlation."""
    variable = case.study.variables.get(check.key.removeprefix("variables."))
    ends = (variable.truncate or ()) if variable else ()
    for node in (*variable.arguments.values(), *ends) if variable else check.shown[:1]:
        if found := case.undefined(node, check.key):
            return found
    truncated = f" It is truncated to [{case[ends[0]]:g}, {case[ends[1]]:g}]." if ends else ""
    return f"{check.key}: {check.message.format(*(case[node] for node in check.shown))}{truncated}"


class _Case:
    """The value of any node in one case, and the way back from an undefined one to its cause."""

    def __init__(self, study: Study, values: Mapping[str, float | np.ndarray]) -> None:
        self.study, self.values = study, values
        self._numbers: dict[Node, float] = {}
        self._names = {
            p.value: name for name, p in reversed(list(study.parameters.items())) if p.value.symbols
        }
        self._names |= {symbol(name): name for name in values if name.isidentifier()}

    def __getitem__(self, node: Node) -> float:
        if node not in self._numbers:
            nodes = ordered([node])
            self._numbers |= {n: v.item() for n, v in zip(nodes, evaluate(nodes, self.values), strict=True)}
        return self._numbers[node]

    def undefined(self, root: Node, key: str) -> str | None:
        """Why `root`, which was written at `key`, is NaN. None if it is not."""
        if not np.isnan(self[root]):
            return None
        path = [root]
        while (inner := self._spoilt_by(path[-1])) is not None:
            path.append(inner)
        for node in reversed(path):
            for site in self.study.call_sites:
                if site.result is node and (arguments := self._arguments(site)) is not None:
                    return self._outside(site, arguments, path[-1])
        origin = path[-1]
        key = next(
            (f"parameters.{self._names[n]}" for n in reversed(path) if n.args and n in self._names), key
        )
        if origin.op == "require":
            return f"{key} is outside the range of a function that it uses{self._limit(origin, self._names)}."
        if not origin.args:
            return f"{key}: {origin.value if origin.op == 'symbol' else 'a part of it'} is undefined."
        numbers = [f"{self[arg] + 0:g}" for arg in origin.args]
        name = getattr(origin.value, "__name__", "a function") if origin.op == "call" else origin.op
        written = f" {_SIGNS[name]} ".join(numbers) if name in _SIGNS else f"{name}({', '.join(numbers)})"
        inputs = ", ".join(f"{self._names[node]} = {self[node]:g}" for node in self._named_under(origin))
        needs = f": {_NEEDS[name]}" if name in _NEEDS else ""
        return f"{key}: {written} is undefined{f' for {inputs}' * bool(inputs)}{needs}."

    def _spoilt_by(self, node: Node) -> Node | None:
        """The undefined node that makes this one so. A branch that is not taken does not count."""
        args = list(node.args)
        if node.op == "where":
            args = [args[1] if self[args[0]] else args[2]]
        elif node.op == "require":
            args = [args[1]] if self[args[0]] else list(self._failed_test(args[0]).args)
        undefined = sorted((arg for arg in args if np.isnan(self[arg])), key=lambda arg: arg.op == "constant")
        if node.op == "where" and undefined and undefined[0].op == "constant":  # it passes a NaN on
            tested = (n for n in reversed(ordered(node.args[:1])) if n.op != "constant" and np.isnan(self[n]))
            return next(tested, undefined[0])
        return undefined[0] if undefined else None

    def _failed_test(self, condition: Node) -> Node:
        """The part of a false `a & b & …` that is false."""
        while True:
            if condition.op == "where" and is_constant(condition.args[2], 0):
                condition = condition.args[1 if self[condition.args[0]] else 0]
            elif condition.op == "not_equal" and is_constant(condition.args[1], 0):
                condition = condition.args[0]
            else:
                return condition

    def _arguments(self, site: CallSite) -> dict[str, object] | None:
        """A call's arguments by name. None if one is undefined, so that the call is not at fault."""
        try:
            given = dict(inspect.signature(site.function).bind(*site.args, **site.named).arguments)
        except (TypeError, ValueError):  # a compiled function that does not say
            given = {**{f"argument {at}": arg for at, arg in enumerate(site.args, 1)}, **site.named}
        nodes = [arg for arg in (*site.args, *site.named.values()) if isinstance(arg, Node)]
        return None if any(np.isnan(self[node]) for node in nodes) else given

    def _outside(self, site: CallSite, arguments: Mapping[str, object], origin: Node) -> str:
        shown = [
            f"{name}={self[arg]:g}"
            if isinstance(arg, Node)
            else repr(arg.text)
            if isinstance(arg, Word)
            else name
            for name, arg in arguments.items()
        ]
        call = f"{site.name}({', '.join(shown)})"
        own = {arg: name for name, arg in arguments.items() if isinstance(arg, Node) and arg.symbols}
        limit = self._limit(origin, self._names | own) if origin.op == "require" else ""
        # A limit on no argument of its own is that of a section or the like, of which its range says nothing.
        stated = _RANGE.search(inspect.getdoc(site.function) or "")
        if stated and (not limit or self._limit(origin, own)):
            return f"{call} is outside its range{limit}. Range: {' '.join(stated[1].split())}"
        return f"{call} is {'outside its range' if origin.op == 'require' else 'undefined'}{limit}."

    def _limit(self, required: Node, names: Mapping[Node, str]) -> str:
        """The comparison that a `require` fails, if one of its sides has a name."""
        test = self._failed_test(required.args[0])
        for side, relation in enumerate(_LIMITS.get(test.op, ())):
            node, other = test.args[side], test.args[1 - side]
            if node in names:
                return f": {names[node]} = {self[node]:g} must be {relation} {self[other]:g}"
        return ""

    def _named_under(self, node: Node) -> list[Node]:
        """The nearest parameters and variables that it reads."""
        found: list[Node] = []
        seen, waiting = {node}, deque(node.args)
        while waiting and len(found) < _MOST_NAMED:
            if (part := waiting.popleft()) not in seen:
                seen.add(part)
                if part in self._names:
                    found.append(part)
                else:
                    waiting.extend(part.args)
        return found


def _text(label: object) -> str:
    return label if isinstance(label, str) else f"{label:.12g}"
