"""The outputs that follow from beta and the design point, without solving again."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.engine.solving.model import Model, Values
from sweep.engine.solving.systems import gate_of
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, lift, substitute, symbol, unrestricted, where
from sweep.formula.kernel import Kernel
from sweep.reliability.problem import flattened, hoist
from sweep.reliability.variables import normal
from sweep.reliability.variables.correlation import LEAST_PIVOT
from sweep.reliability.variables.joint import Joint
from sweep.reliability.variables.marginals import marginal, with_moments
from sweep.reliability.variables.summaries import as_normal, default_nominal
from sweep.study.model import Margin, System

_STEP = 1e-5  # in standard deviations, for the central differences of a distribution's own transform


def _direction(model: Model, alpha: Mapping[str, Node], margin: Node | None) -> dict[str, Node]:
    """`alpha` carried from the independent variables to the correlated ones, by back substitution.

    Unlike `alpha` itself, it does not depend on the order of the variables, and keeps their signs. A variable
    that is fully correlated with earlier ones has no part in `alpha`, so its share comes from `margin`.
    """
    joint, result = model.joint, dict[str, Node]()
    tied = _pivots(joint)
    own = _from_slopes(joint, alpha, margin) if tied and margin is not None else {}
    for name in reversed(joint.factor):
        rows = [
            (row[name], result[other])
            for other, row in joint.factor.items()
            if other in result and name in row
        ]
        pivot = joint.factor[name][name]
        result[name] = lift((alpha[name] - sum(entry * share for entry, share in rows)) / pivot)
        if name in tied:
            acts = sum(abs(entry * alpha[other]) for other, entry in joint.factor[name].items())
            result[name] = where(
                pivot > LEAST_PIVOT, result[name], own.get(name, where(acts == 0, 0, np.nan))
            )
    return {name: result[name] for name in joint.factor}


def _pivots(joint: Joint) -> dict[str, Node]:
    """How free each correlated variable is of those before it: not at all, at a full correlation."""
    return {name: row[name] for name, row in joint.factor.items() if len(row) > 1}


def _from_slopes(joint: Joint, alpha: Mapping[str, Node], margin: Node) -> dict[str, Node]:
    """The direction as the margin's own slopes give it, to the scale of `alpha`."""
    apart = Joint(joint.marginals)  # in which each variable's u is its own normal image
    slopes = gradient(unrestricted(substitute([margin], apart.x)[0]), list(apart.u.values()))
    by_image = dict(
        zip(joint.u, substitute(slopes, {joint.u[n]: z for n, z in joint.z.items()}), strict=True)
    )
    by_u = {
        name: sum(row[name] * by_image[other] for other, row in joint.factor.items() if name in row)
        for name, own in joint.marginals.items()
        if own.present is None  # whose alpha also counts how rare it is, and so does not follow its slope
    }
    along = lift(sum(alpha[name] * slope for name, slope in by_u.items()))
    scale = where(along == 0, 0, along / sum(slope * slope for slope in by_u.values()))
    return {name: where(scale == 0, 0, scale * slope) for name, slope in by_image.items()}


def _moved(model: Model, name: str, moment: str, step: float) -> Joint:
    """The joint distribution, with the mean or spread of one draw of a variable changed by `step` × σ."""
    variable, own = model.study.variables[name], model.marginals[name]
    moments = {"mean": own.mean, "std": own.std}
    moments[moment] = moments[moment] + step * own.std
    arguments = with_moments(variable.distribution, variable.arguments, moments["mean"], moments["std"])
    changed = marginal(variable.distribution, arguments, variable.truncate)
    seen = as_normal(changed) if model.method.moments_only else changed
    return Joint({**model.joint.marginals, name: seen}, model.joint.correlations)


def _sensitivity(model: Model, name: str, moment: str, direction: Mapping[str, Node]) -> Node:
    """σ ∂β/∂moment: how far the change carries the design point along alpha, the point itself held still."""
    joint, total, image = model.joint, lift(0), symbol("normal image")
    above, below = (_moved(model, name, moment, step).given for step in (_STEP, -_STEP))
    for other, z in joint.z.items():
        if above[other] is not below[other]:
            slope = substitute(
                gradient(joint.marginals[other].value(image), [image.value]), {image.value: z}
            )[0]
            shift = (above[other] - below[other]) / (2 * _STEP * slope)
            total = total - where(
                (direction[other] == 0) | (joint.marginals[other].std == 0), 0, direction[other] * shift
            )
    return substitute([where(model.marginals[name].std == 0, 0, total)], joint.x)[0]


def _mean_value_sensitivity(model: Model, name: str, moment: str, margin: Node) -> Node:
    """σ ∂β/∂moment for mvfosm, whose plane also turns as the means move."""

    def beta(joint: Joint) -> Node:
        g, names = unrestricted(substitute([margin], joint.x)[0]), list(joint.u.values())
        centre, *slopes = substitute([g, *gradient(g, names)], dict.fromkeys(names, 0))
        return lift(centre / np.sqrt(sum(slope * slope for slope in slopes)))

    above, below = (beta(_moved(model, name, moment, step)) for step in (_STEP, -_STEP))
    unmoved = (model.joint.at_medians(model.marginals[name].std) == 0) | (above == below)
    return where(unmoved, 0, (above - below) / (2 * _STEP))


def _partial_factor(model: Model, name: str, design_point: Node) -> Node:
    given = model.study.variables[name].nominal
    nominal = default_nominal(model.joint, name) if given is None else given
    return lift(where(nominal == 0, np.nan, design_point / nominal))


class Derived:
    """Fills pf and the kept outputs of one limit state. `margin` is its formula, where they need it."""

    def __init__(self, model: Model, kept: tuple[str, ...], margin: Node | None) -> None:
        joint, distance = model.joint, symbol("design distance")
        alpha = {name: symbol(f"alpha {u}") for name, u in joint.u.items()}
        at_means = margin is not None and model.method.moments_only
        direction = _direction(model, alpha, margin)
        if at_means:  # its slopes are those at the means, not at the design point
            centred = substitute(direction.values(), dict.fromkeys(joint.u.values(), 0))
            direction = dict(zip(direction, centred, strict=True))
        length = (
            np.sqrt(lift(sum(d * d for d in direction.values()))) if model.study.correlations else lift(1)
        )

        def sensitivity(name: str, moment: str) -> Node:
            if margin is not None and at_means:
                return _mean_value_sensitivity(model, name, moment, margin)
            return _sensitivity(model, name, moment, direction)

        make: dict[str, Callable[[str], Any]] = {
            "alpha": lambda name: where(length == 0, 0, direction[name] / length),
            "design_point": lambda name: where(abs(distance) < np.inf, joint.x[name], np.nan),
            "partial_factor": lambda name: _partial_factor(model, name, make["design_point"](name)),
            "delta": lambda name: sensitivity(name, "mean"),
            "eta": lambda name: sensitivity(name, "std"),
        }
        nodes = [where(np.isnan(distance), np.nan, make[what](name)) for what in kept for name in joint.x]
        nodes = substitute(map(lift, nodes), {u: distance * alpha[name] for name, u in joint.u.items()})
        self.alphas = {joint.u[name]: node.value for name, node in alpha.items()}
        nodes, fixed = hoist(
            [normal.ndtr(-symbol("reliability index")), *nodes],
            ["reliability index", "design distance", *self.alphas.values()],
        )
        tied = lift(sum(pivot <= LEAST_PIVOT for pivot in _pivots(joint).values()) if kept else 0)
        self._fixed_names, self._fixed = list(fixed), Evaluator([tied, *fixed.values()])
        self._kernel = Kernel(nodes, model.compiled)

    def fill(
        self,
        planes: list[np.ndarray],
        values: Values,
        beta: np.ndarray,
        distance: np.ndarray,
        alpha: Mapping[str, np.ndarray],
    ) -> bool:
        """`planes` are pf, then each kept output by variable: contiguous, and all of `beta`'s shape.

        Says whether any of these cases has a full correlation.
        """
        given = {"reliability index": beta, "design distance": distance}
        given.update({name: alpha.get(u, np.zeros(())) for u, name in self.alphas.items()})
        tied, *fixed = self._fixed(values)
        given.update(zip(self._fixed_names, fixed, strict=True))
        flat = {name: a.reshape(-1) if a.size == 1 else flattened(a, beta.shape) for name, a in given.items()}
        self._kernel(flat, (beta.size,), [plane.reshape(-1) for plane in planes])
        return bool(tied.any())


def derived(model: Model, kept: tuple[str, ...], state: str) -> "_OfState":
    return _OfState(model, kept, _margin(model, state))


@functools.lru_cache(maxsize=256)
def _margin(model: Model, state: str) -> Node | None:
    """The formula whose slopes give the direction of a limit state's design point, if one does."""
    found = model.study.limit_states[state]
    if isinstance(found, Margin):
        return found.formula
    if not isinstance(found, System) or not model.method.samples:  # other systems have no design point
        return None
    gate, leaves = gate_of(model.study, state)
    members = [margin for leaf in leaves if (margin := _margin(model, leaf)) is not None]
    # A parallel system's point lies on a crease, where no one member's slopes hold.
    return lift(gate.margin(members)) if gate.is_series and len(members) == len(leaves) else None


class _OfState(NamedTuple):
    """All limit states share one `Derived`, but for the few outputs that need a margin's own slopes."""

    model: Model
    kept: tuple[str, ...]
    margin: Node | None

    def fill(self, *arguments: Any) -> None:
        own = self.model.method.moments_only and bool({"delta", "eta"} & set(self.kept))
        tied = _derived(self.model, self.kept, self.margin if own else None).fill(*arguments)
        if tied and not own and self.kept and self.margin is not None:
            _derived(self.model, self.kept, self.margin).fill(*arguments)


@functools.lru_cache(maxsize=64)
def _derived(model: Model, kept: tuple[str, ...], margin: Node | None) -> Derived:
    return Derived(model, kept, margin)
