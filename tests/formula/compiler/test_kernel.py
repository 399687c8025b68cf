"""Both ways of running a graph, against NumPy and SciPy called directly."""

import numpy as np
import pytest
from scipy import special

from sweep.formula.graph import apply, call, symbol
from sweep.formula.kernel import Kernel
from sweep.formula.operations import Lookup

x, y = symbol("x"), symbol("y")
random = np.random.default_rng(0)
X = np.concatenate(
    [
        random.normal(size=2000) * np.repeat([1, 10], 1000),
        10 ** random.uniform(-320, 308, 1000),
        -(10 ** random.uniform(-20, 3, 1000)),
        [0, 1, -1, np.inf, np.nan, 709.7, -745],
    ]
)
Y = np.round(random.normal(size=len(X)) * 3, 1)

FUNCTIONS = {
    **{
        f.__name__: lambda x, y, f=f: f(x)
        for f in (np.exp, np.log, np.expm1, np.log1p, np.sqrt, np.floor, np.tan)
    },
    **{f.__name__: lambda x, y, f=f: f(x) for f in (special.ndtr, special.log_ndtr)},
    "ndtri_exp": lambda x, y: special.ndtri_exp(x) - 40,  # near its zero, only absolute error has meaning
    "power": lambda x, y: x**y,
    "constant power": lambda x, y: x**-1.5 + y**3,
    "extremes": lambda x, y: np.minimum(x, y) + 2 * np.maximum(y, x),
    "logic": lambda x, y: np.where((x > 0) & ~(y > 1) | (y == 0), x, x < y),
}


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_over_the_whole_range(name, compiled):
    with np.errstate(all="ignore"):
        expected = FUNCTIONS[name](X, Y)
    kernel = Kernel([FUNCTIONS[name](x, y)], compiled)
    assert kernel.compiled == compiled
    np.testing.assert_allclose(kernel({"x": X, "y": Y}, X.shape)[0], expected, rtol=1e-12, atol=1e-305)


def test_single_precision_is_close():
    points = np.linspace(0.01, 30, 1000)
    got = Kernel([np.exp(-x), np.log(1 + x), apply("mills", x)], True, rough=True)(
        {"x": points}, points.shape
    )
    expected = np.exp(-points), np.log1p(points), np.sqrt(np.pi / 2) * special.erfcx(points / np.sqrt(2))
    np.testing.assert_allclose(got, expected, rtol=1e-5)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("columns", [1, 3, 16, 37, 9000])
def test_rows_and_columns_broadcast(columns, compiled):
    rows, along = np.arange(5.0)[:, None], np.arange(2.0 * columns)[None, ::2]
    got = Kernel([x * 1000 + y, 7], compiled)({"x": rows, "y": along}, (5, columns))
    np.testing.assert_array_equal(got[0], rows * 1000 + along)
    assert (got[1] == 7).all()


@pytest.mark.parametrize("compiled", [False, True])
def test_each_element_stops_iterating_by_itself(compiled):
    n, steps = symbol("n"), symbol("steps")
    state = {"n": (x, np.where(n % 2 == 0, n / 2, 3 * n + 1)), "steps": (0, steps + 1)}
    got = Kernel([steps], compiled, state, n == 1)({"x": np.array([1, 2, 3, 6, 7, 27.0])}, (6,))
    assert got[0].tolist() == [0, 1, 7, 8, 16, 111]  # Collatz's stopping times


@pytest.mark.parametrize("compiled", [False, True])
def test_a_lookup_never_leaves_its_table(compiled):
    kernel = Kernel([call(Lookup(np.array([5.0, 6, 7])), x)], compiled)
    assert kernel({"x": np.array([-9, 0, 1, 2, 1e9, np.nan])}, (6,))[0].tolist() == [5, 5, 6, 7, 7, 5]


def test_inputs_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="broadcast"):
        Kernel([x + 1], True)({"x": np.ones(3)}, (4,))


@pytest.mark.parametrize(("compiled", "rough"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("width", [1, 37, 9000])
def test_totals_along_rows(compiled, rough, width):
    x, k = symbol("x"), symbol("k")
    kernel = Kernel([np.exp(k) * x, (x - k) ** 2, k], compiled, rough=rough, totals=["add"] * 3)
    xs, ks = np.linspace(1, 2, width), np.array([[0.0], [0.5], [3.0]])
    found = kernel({"x": xs, "k": ks}, (3, width))
    expected = [(np.exp(ks) * xs).sum(axis=1), ((xs - ks) ** 2).sum(axis=1), ks[:, 0] * width]
    np.testing.assert_allclose(found, expected, rtol=1e-5 if rough else 1e-13)
    np.testing.assert_array_equal(kernel({"x": xs, "k": ks[1:2]}, (1, width)), found[:, 1:2])


@pytest.mark.parametrize(("compiled", "rough"), [(False, False), (True, False), (True, True)])
def test_truth_values_packed_as_bits(compiled, rough):
    kernel = Kernel([symbol("x") > symbol("k")], compiled, rough=rough, totals=["bits"])
    xs, ks, packed = np.sin(np.arange(128.0)), np.array([[-0.3], [0.8]]), np.zeros((2, 18), np.uint8)
    kernel({"x": xs, "k": ks}, (2, 128), [packed[:, 1:17]])
    np.testing.assert_array_equal(
        np.unpackbits(packed, axis=1, bitorder="little"), np.pad(xs > ks, [(0, 0), (8, 8)])
    )
