"""Problems straight from a formula of standard normal variables."""

import numpy as np

from sweep.formula.graph import symbol
from sweep.formula.parser import parse
from sweep.reliability.problem import Problem


def problem_of(text, compiled, k=0.0, **functions):
    """Every name but `k` is a variable, and each value of `k` is a case."""
    formula = parse(text)
    node = formula.build({name: symbol(name) for name in formula.names}, functions)
    return Problem.build(node, sorted(node.symbols - {"k"}), {"k": k}, np.size(k), compiled)
