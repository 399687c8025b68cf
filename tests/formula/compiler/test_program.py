import numpy as np
import pytest

from sweep.formula.compiler.program import Program


def test_loops_and_branches_follow_each_case():
    p = Program(("unused",))
    with p.repeat():
        p.leave(p.n == 1)
        p.set(odd=p.n % 2, steps=p.steps + 1)
        with p.when(p.odd):
            p.set(n=6 * p.n + 2)
        p.set(n=p.n / 2)
    steps = p.compile()(3, {"n": [1, 6, 27]}, {"unused": np.zeros((1, p.lanes))})["steps"]
    assert steps.tolist() == [0, 8, 111]  # Collatz's


def test_passes_over_columns_keep_and_total():
    p = Program(("x", "centred"))
    p.across(add={"total": p.x, "size": 1}, least={"lowest": p.x})
    p.set(total=p.lowest, lowest=p.total)  # all at once
    p.across(add={"above": np.maximum(p.x, 1.2)}, shortcut=(p.x < 1.2, {"above": 1.2}))
    p.across(keep={"centred": p.x - p.lowest / p.size})
    x = np.random.default_rng(0).normal(size=(5, 3 * p.lanes))
    centred = np.empty_like(x)
    out = p.compile()(5, {}, {"x": x, "centred": centred})
    assert out["total"] == pytest.approx(x.min(1))
    assert out["above"] == pytest.approx(np.maximum(x, 1.2).sum(1))
    assert centred == pytest.approx(x - x.mean(1, keepdims=True))
    with pytest.raises(ValueError, match="wide"):
        p(5, {}, {"x": x[:, 1:].copy()})
