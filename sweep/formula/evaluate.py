"""Evaluating graphs with NumPy. Each node is computed on just the shape that its own inputs span."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.formula.graph import Node, ordered
from sweep.formula.operations import OPERATIONS


class Evaluator:
    """Graphs laid out for repeated evaluation. Temporaries are dropped after their last use."""

    def __init__(self, roots: Sequence[Node]) -> None:
        order = ordered(roots)
        slot = {node: index for index, node in enumerate(order)}
        self._constants = [np.float64(node.value) if node.op == "constant" else None for node in order]
        self._symbols = [(slot[node], node.value) for node in order if node.op == "symbol"]
        self._roots = [slot[root] for root in roots]
        self._steps: list[tuple[int, Any, list[int], list[int]]] = []
        needed = set(self._roots)
        for node in reversed(order):
            if node.args:
                args = [slot[arg] for arg in node.args]
                function = node.value if node.op == "call" else OPERATIONS[node.op]
                self._steps.append((slot[node], function, args, sorted(set(args) - needed)))
                needed.update(args)
        self._steps.reverse()

    def __call__(self, values: Mapping[str, Any]) -> list[np.ndarray]:
        slots: list[Any] = self._constants.copy()
        for index, name in self._symbols:
            slots[index] = np.asarray(values[name], np.float64)
        with np.errstate(all="ignore"):
            for index, function, args, finished in self._steps:
                slots[index] = np.asarray(function(*[slots[arg] for arg in args]), np.float64)
                for arg in finished:
                    slots[arg] = None
        return [np.asarray(slots[index]) for index in self._roots]


def evaluate(nodes: Sequence[Node], values: Mapping[str, Any]) -> list[np.ndarray]:
    return Evaluator(nodes)(values)
