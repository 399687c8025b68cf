"""What follows from a ship's design without any reliability analysis: its steel, or its price."""

from __future__ import annotations

import numpy as np

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.rule import Rule
from sweep.formula.graph import Node

_STEP = 0.005  # in x, between the points of a parabola


class Measure:
    """A formula of [calibration] that may read the design. It has one column."""

    def __init__(self, fleet: Fleet, rule: Rule, node: Node, key: str) -> None:
        self._fleet, self._rule, self._node, self._key = fleet, rule, node, key
        self.follows_design = fleet.spec.design in node.symbols

    def of(self, design: np.ndarray) -> np.ndarray:
        values = self._at(design)
        self._fleet.require(np.isfinite(values), "this is not a finite number", self._key)
        return values

    def about(self, x: np.ndarray) -> Curves:
        """A stand-in near `x` for a search, since the formula may design a whole section each time."""
        own = x.mean(1, keepdims=True)
        curves = Curves(own, self.of(self._rule.design_at(x)), _STEP / 2)
        for step in (_STEP, -_STEP):
            curves.add(own + step, self._at(self._rule.design_at(x + step)))
        return curves

    def _at(self, design: np.ndarray) -> np.ndarray:
        return self._fleet.of_each_ship(self._node, self._key, design)
