import numpy as np
import pytest

from sweep.reliability.roots import find_roots

INF = np.inf
# function, start, root
PROBLEMS = {
    "near": (lambda x: x**3 - 8, 1.9, 2),
    "falling": (lambda x: 3 - x, 0, 3),
    "far above": (lambda x: np.log(x / 1e9), 1, 1e9),
    "far below, beside undefined values": (lambda x: np.log(x / 1e-6), 1, 1e-6),
    "undefined at the start": (lambda x: np.sqrt(x - 10) - 0.1, 0, 10.01),
    "beyond undefined values": (lambda x: np.where(abs(x - 5) < 2, np.nan, x - 20), 1, 20),
    "flat at the start": (lambda x: np.maximum(x, 50) - 60, 1, 60),
    "infinite at the start": (lambda x: np.where(x < 5, -INF, x - 6), 1, 6),
    "downhill the wrong way": (lambda x: np.where(x > 0, 1 + 1 / (1 + x), 2 + x), 3, -2),
    "a jump, taken on its safe side": (lambda x: np.floor(x) - 2.5, 0.2, 3),
    "saturating short of zero": (lambda x: np.tanh(x) - 2, 1, np.nan),
    "never defined": (lambda x: x * np.nan, 1, np.nan),
}


def solve(names, low=-INF, high=INF):
    def function(cases, x):
        return np.array([PROBLEMS[names[case]][0](value) for case, value in zip(cases, x, strict=True)])

    return find_roots(function, np.array([PROBLEMS[name][1] for name in names], float), low, high, 1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_shape(name):
    assert solve([name])[0] == pytest.approx(PROBLEMS[name][2], rel=1e-7, nan_ok=True)


def test_a_root_does_not_depend_on_its_neighbours():
    np.testing.assert_array_equal(solve(list(PROBLEMS)), [solve([name])[0] for name in PROBLEMS])


def test_bounds_hold():
    assert solve(["near", "falling"], 2.5, 4) == pytest.approx([np.nan, 3], nan_ok=True)


def test_a_jump_is_never_left_on_the_unsafe_side():
    assert solve(["a jump, taken on its safe side"])[0] >= 3
