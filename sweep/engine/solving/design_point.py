"""The outputs that follow from beta and the design point, without solving again."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sweep.engine.solving.model import Joint, Model, Values
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, lift, substitute, symbol, where
from sweep.formula.kernel import Kernel
from sweep.reliability.problem import flattened, hoist
from sweep.reliability.variables import normal
from sweep.reliability.variables.distributions import marginal

_STEP = 1e-5  # in standard deviations, for the central differences of a distribution's own transform


def _direction(joint: Joint, alpha: Mapping[str, Node]) -> dict[str, Node]:
    """`alpha` carried from the independent variables to the correlated ones, by back substitution.

    Unlike `alpha` itself, it does not depend on the order of the variables, and keeps their signs.
    """
    result: dict[str, Node] = {}
    for name in reversed(joint.factor):
        later = sum(
            row[name] * result[other]
            for other, row in joint.factor.items()
            if other in result and name in row
        )
        pivot = joint.factor[name][name]
        result[name] = lift(where(pivot > 1e-6, (alpha[name] - later) / pivot, 0))
    return {name: result[name] for name in joint.factor}


def _sensitivity(model: Model, name: str, moment: str, direction: Mapping[str, Node]) -> Node:
    """σ ∂β/∂moment: how far the change carries the design point along alpha, the point itself held still."""
    joint, variable = model.joint, model.study.variables[name]
    own = joint.marginals[name]

    def moved(sign: int) -> dict[str, Node]:
        arguments = {"mean": own.mean, "std": own.std}
        arguments[moment] = arguments[moment] + sign * _STEP * own.std
        if variable.distribution == "beta":
            arguments.update(lower=variable.arguments["lower"], upper=variable.arguments["upper"])
        if model.method.moments_only:
            changed = marginal("normal", {"mean": arguments["mean"], "std": arguments["std"]})
        else:
            changed = marginal(variable.distribution, arguments, variable.truncate)
        return Joint(model.study, {**joint.marginals, name: changed}).x

    above, below, total, image = moved(1), moved(-1), lift(0), symbol("normal image")
    for other, z in joint.z.items():
        if above[other] is not below[other]:
            slope = substitute(
                gradient(joint.marginals[other].value(image), [image.value]), {image.value: z}
            )[0]
            shift = (above[other] - below[other]) / (2 * _STEP * slope)
            total = total - where(
                (direction[other] == 0) | (joint.marginals[other].std == 0), 0, direction[other] * shift
            )
    return where(own.std == 0, 0, total)


def _partial_factor(model: Model, name: str, design_point: Node) -> Node:
    given = model.study.variables[name].nominal
    nominal = model.joint.marginals[name].mean if given is None else given
    return lift(where(nominal == 0, np.nan, design_point / nominal))


class Derived:
    """Fills pf and the kept outputs of one limit state."""

    def __init__(self, model: Model, kept: tuple[str, ...]) -> None:
        joint, distance = model.joint, symbol("design distance")
        alpha = {name: symbol(f"alpha {u}") for name, u in joint.u.items()}
        direction = _direction(joint, alpha)
        length = (
            np.sqrt(lift(sum(d * d for d in direction.values()))) if model.study.correlations else lift(1)
        )
        make: dict[str, Callable[[str], Any]] = {
            "alpha": lambda name: where(length == 0, 0, direction[name] / length),
            "design_point": lambda name: where(abs(distance) < np.inf, joint.x[name], np.nan),
            "partial_factor": lambda name: _partial_factor(model, name, make["design_point"](name)),
            "delta": lambda name: _sensitivity(model, name, "mean", direction),
            "eta": lambda name: _sensitivity(model, name, "std", direction),
        }
        nodes = [where(np.isnan(distance), np.nan, make[what](name)) for what in kept for name in joint.x]
        nodes = substitute(map(lift, nodes), {u: distance * alpha[name] for name, u in joint.u.items()})
        self.alphas = {joint.u[name]: node.value for name, node in alpha.items()}
        nodes, fixed = hoist(
            [normal.ndtr(-symbol("reliability index")), *nodes],
            ["reliability index", "design distance", *self.alphas.values()],
        )
        self._fixed_names, self._fixed = list(fixed), Evaluator(list(fixed.values()))
        self._kernel = Kernel(nodes, model.compiled)

    def fill(
        self,
        planes: list[np.ndarray],
        values: Values,
        beta: np.ndarray,
        distance: np.ndarray,
        alpha: Mapping[str, np.ndarray],
    ) -> None:
        """`planes` are pf, then each kept output by variable: contiguous, and all of `beta`'s shape."""
        given = {"reliability index": beta, "design distance": distance}
        given.update({name: alpha.get(u, np.zeros(())) for u, name in self.alphas.items()})
        given.update(zip(self._fixed_names, self._fixed(values), strict=True))
        flat = {name: a.reshape(-1) if a.size == 1 else flattened(a, beta.shape) for name, a in given.items()}
        self._kernel(flat, (beta.size,), [plane.reshape(-1) for plane in planes])


@functools.lru_cache(maxsize=8)
def derived(model: Model, kept: tuple[str, ...]) -> Derived:
    return Derived(model, kept)
