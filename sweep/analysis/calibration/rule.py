"""The rule as a function of its free factors, for every ship at once."""

from __future__ import annotations

import copy
import itertools

import numpy as np

from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.options import Factors
from sweep.formula.derivative import gradient
from sweep.formula.evaluate import Evaluator, evaluate
from sweep.formula.graph import Node, lift, ordered, rewrite, substitute, symbol

_STEPS = ("floor", "less", "less_equal", "equal", "not_equal")
_KINKS = ("minimum", "maximum", "absolute")
SAMPLE = 2000  # ships, where a rough answer will do


class Rule:
    """Curves are drawn over x: the logarithm of the design, or a multiple of it if it can be zero or less."""

    def __init__(self, fleet: Fleet, factors: Factors) -> None:
        self._given = factors
        bounds = {name: value for name, value in factors.items() if isinstance(value, tuple)}
        self.free = list(bounds)
        self.low, self.high = np.array(list(bounds.values()), float).reshape(-1, 2).T
        others = {name: value for name, value in factors.items() if not isinstance(value, tuple)}
        node = substitute([fleet.spec.rule], others)[0]

        def varies(node: Node) -> bool:
            return not node.symbols.isdisjoint(bounds)

        # What the factors do not touch is evaluated once.
        fixed = [n for n in ordered([node], stop=lambda n: not varies(n)) if not varies(n)]
        leaves = {part: symbol(f"part {at}") for at, part in enumerate(fixed) if part.symbols or part is node}
        self._parts = {leaf.value: fleet.evaluate(part) for part, leaf in leaves.items()}
        node = rewrite([node], lambda part, _: leaves.get(part))[0]
        operations = {part.op for part in ordered([node]) if varies(part)}
        self.stepped = not operations.isdisjoint(_STEPS)
        self.kinked = not operations.isdisjoint(_KINKS)
        smooth = rewrite([node], lambda part, args: args[0] if part.op == "floor" else None)[0]
        self._design, self._gradient = Evaluator([node]), Evaluator(gradient(smooth, self.free))
        self._shape = fleet.design.shape

        corners = itertools.islice(itertools.product((0.001, 0.999), repeat=len(bounds)), 16)
        designs = itertools.chain([fleet.design], (self.design(self.within(np.array(c))) for c in corners))
        self._logarithmic = not any((design <= 0).any() for design in designs)
        self._scale = fleet.mean(np.abs(fleet.design).mean(1))
        if not self._scale > 0:
            self._scale = (
                float(np.nan_to_num(fleet.mean(np.abs(self.design(self.within(0.5))).mean(1)))) or 1.0
            )

    def within(self, share: np.ndarray | float) -> np.ndarray:
        """Factors a share of the way through their bounds, by ratio where they are positive."""
        low, high = self.low, self.high
        with np.errstate(all="ignore"):
            return np.where(low > 0, low * (high / low) ** share, low + (high - low) * share)

    def values(self, factors: np.ndarray) -> dict[str, float]:
        """Of every factor: free, fixed or tied."""
        free = dict(zip(self.free, factors.tolist(), strict=True))
        return {
            name: free[name] if isinstance(value, tuple) else float(evaluate([lift(value)], free)[0])
            for name, value in self._given.items()
        }

    def design(self, factors: np.ndarray) -> np.ndarray:
        return self._evaluate(self._design, factors)[0]

    def gradient(self, factors: np.ndarray) -> np.ndarray:
        """Of the design, with the factor as the first dimension. Steps in the rule are smoothed over."""
        return np.array(self._evaluate(self._gradient, factors))

    def _evaluate(self, evaluator: Evaluator, factors: np.ndarray) -> list[np.ndarray]:
        values = {**self._parts, **dict(zip(self.free, factors, strict=True))}
        return [np.broadcast_to(array, self._shape) for array in evaluator(values)]

    def x(self, design: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.log(design) if self._logarithmic else design / self._scale

    def design_at(self, x: np.ndarray) -> np.ndarray:
        return np.exp(x) if self._logarithmic else x * self._scale

    def design_per_x(self, design: np.ndarray) -> np.ndarray | float:
        return design if self._logarithmic else self._scale

    def take(self, ships: np.ndarray) -> Rule:
        part = copy.copy(self)
        part._parts = {name: values[ships] for name, values in self._parts.items()}
        part._shape = (len(ships), self._shape[1])
        return part
