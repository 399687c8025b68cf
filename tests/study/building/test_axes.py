import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sweep import load
from tests.study.helpers import document, on_grid, refusal


def labels(spec):
    return load(document("x - u", axes={"x": spec})).axes[0].labels


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ([3, 1, 2], [3, 1, 2]),
        ({"values": [1, 2.5, float("inf")]}, [1, 2.5, float("inf")]),
        (np.array([0.5, 1.5]), [0.5, 1.5]),
        (range(3), [0, 1, 2]),
        ({"start": 0.6, "stop": 0.85, "step": 0.05}, [0.6, 0.65, 0.7, 0.75, 0.8, 0.85]),
        ({"start": 0.1, "stop": 0.7, "count": 4}, [0.1, 0.3, 0.5, 0.7]),
        ({"start": 0.3, "stop": -0.3, "step": -0.3}, [0.3, 0, -0.3]),
        ({"start": 0, "stop": 1, "step": 1 / 3}, [0, 1 / 3, 2 / 3, 1]),
        ({"start": 1e-30, "stop": 3e-30, "step": 1e-30}, [1e-30, 2e-30, 3e-30]),
        ({"start": 5, "stop": 5, "step": 1}, [5]),
        ({"start": 0, "stop": "pi", "count": 2}, [0, np.pi]),
    ],
)
def test_numeric_labels(spec, expected):
    assert labels(spec).tolist() == expected


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.integers(-(10**6), 10**6), st.integers(1, 10**4), st.integers(2, 40), st.integers(-8, 8))
def test_labels_are_the_decimals_that_a_person_would_type(start, step, count, power):
    typed = [float(Decimal(start + index * step).scaleb(power)) for index in range(count)]
    ends = {"start": typed[0], "stop": typed[-1]}
    assert labels(ends | {"step": float(Decimal(step).scaleb(power))}).tolist() == typed
    assert labels(ends | {"count": count}).tolist() == typed


@pytest.mark.parametrize("spec", [[0, 5, 10], [0.0, 5, 10], {"start": 0, "stop": 10, "count": 3}])
def test_plain_sel_takes_whole_numbers_and_floats(spec):
    array = xr.DataArray([1, 2, 3], coords={"x": labels(spec)})
    assert array.sel(x=5) == array.sel(x=5.0) == 2


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"start": 0, "stop": 25, "step": 10}, "Set stop to 20 or 30"),
        ({"start": 0, "stop": 1, "step": 0.333}, "miss stop"),
        ({"start": 0, "stop": 1, "step": 0}, "never leads"),
        ({"start": 1, "stop": 0, "step": 1}, "sign"),
        ({"start": 0, "stop": 1, "count": 1}, "both ends"),
        ({"start": 0, "stop": 1, "count": 0}, "at least one"),
        ({"start": 0, "stop": 1, "count": 2.5}, "whole number"),
        ({"start": 0, "stop": 1, "count": 3, "step": 0.5}, "is not an axis"),
        ({"start": 0, "stop": float("inf"), "step": 1}, "finite"),
        ({"start": 0, "stop": 1e300, "step": 1e-300}, "cases on one axis"),
        ({"start": 1e16, "stop": 1.0000000000000004e16, "step": 1}, "twice"),
        ({"start": 0, "stop": 1, "stpe": 1}, "Did you mean 'step'"),
        ([1, 2, 1.0], "twice"),
        ([], "at least one"),
        ([1, float("nan")], "nan"),
        ([True, False], "must be a number"),
        (["low", "high"], "use levels"),
        (5, "[parameters]"),
        ({"levels": {}}, "at least one"),
        ({"count": 8, "ranges": {"y": [1, 0]}}, "low below high"),
        ({"count": 10**9, "ranges": {"y": [0, 1]}}, "limit"),
    ],
)
def test_bad_axes(spec, words):
    message = refusal(document("x - u", axes={"x": spec}))
    assert message.startswith("axes.x") and words in message


def test_a_billion_cases_take_no_memory():
    axes = {name: {"start": 1, "stop": 1000, "step": 1} for name in "abc"}
    load(document())
    tracemalloc.start()
    study = load(document("a + b + c - u", axes=axes))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert study.cases == 10**9 and peak < 5e6


def test_limits_of_the_grid():
    wide = {name: {"start": 1, "stop": 10**7, "step": 1} for name in "abc"}
    assert "cases are more than the limit" in refusal(document("a + b + c", axes=wide))
    assert "31 axes" in refusal(document(axes={f"a{index}": [1] for index in range(31)}))


def test_an_axis_overrides_its_parameter_and_takes_its_units():
    parameters = {"x": {"value": 9, "units": "m", "max": 10}, "y": "2 * x"}
    study = load(document("y - u", axes={"x": [1, 2]}, parameters=parameters))
    assert on_grid(study, "y") == [2, 4]
    assert study.axes[0].units == study.parameters["x"].units == "m"
    assert "above its max of 10" in refusal(document("y", axes={"x": [1, 11]}, parameters=parameters))
    feet = {"x": {"values": [1], "units": "ft"}}
    assert "'ft'" in refusal(document("y", axes=feet, parameters=parameters))


def test_levels_fall_back_and_may_be_formulas():
    levels = {"none": {}, "low": {"k": 2, "gap": float("inf")}, "high": {"k": "10 * x", "gap": 5}}
    axes = {"x": [1, 2], "care": {"levels": levels}}
    study = load(document("k + gap - u", axes=axes, parameters={"k": "x + 0.5", "gap": 7}))
    assert study.axes[1].labels.tolist() == ["none", "low", "high"]
    assert on_grid(study, "k") == [[1.5, 2, 10], [2.5, 2, 20]]
    assert on_grid(study, "gap")[0] == [7, np.inf, 5]


def test_levels_with_other_formulas_have_other_columns():
    def columns(formula):
        axes = {"x": [1, 2], "care": {"levels": {"low": {"k": formula}}}}
        return set(load(document("k - u", axes=axes)).axes[1].columns)

    assert columns("2 * x") != columns("3 * x")


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ({"a": {"k": 1, "coating": 1}, "b": {"coating": 2}}, "levels.b: this level does not set 'k'"),
        ({"a": {"k": 1, "caoting": 2}}, "Did you mean 'coating'"),
        ({"a": {"k": 1, "u": 2}}, "variables.u"),
        ({"a": {"k": "k + 1"}}, "k → k"),
        ({"a": {"other": 1}}, "nothing reads"),
        ({" a": {"k": 1}}, "cannot be a label"),
        ({"\u00e9": {"k": 1}, "e\u0301": {"k": 2}}, "twice"),
    ],
)
def test_bad_levels(levels, words):
    axes = {"care": {"levels": levels}}
    assert words in refusal(document("k + coating - u", axes=axes, parameters={"coating": 1}))


def test_a_parameter_belongs_to_one_axis_and_labels_are_not_numbers():
    care = {"levels": {"a": {"k": 1}}}
    assert "already set by the axis 'k'" in refusal(document("k", axes={"k": [1], "care": care}))
    assert "labels, not numbers" in refusal(document("k * care", axes={"care": care}))
    assert "cannot override" in refusal(document("k", axes={"care": care}, parameters={"care": 1}))


def test_labels_are_in_nfc():
    study = load(document("k", axes={"ship": {"levels": {"Ame\u0301lie": {"k": 1}}}}))
    assert study.axes[0].labels.tolist() == ["Am\u00e9lie"]


def sampled(seed=0, **more):
    axes = {"sample": {"count": 64, "ranges": {"a": [0, 1], "b": [10, 20], "c": [-1, 1]}}, **more}
    return load(document("a + b + c" + " + d" * bool(more), axes=axes, analysis={"seed": seed}))


def test_sampled_axis_is_a_saltelli_design():
    axis = sampled().axes[0]
    assert axis.base_count == 64 and axis.labels.tolist() == list(range(64 * 5))
    a, b, *mixed = np.stack(list(axis.columns.values()), axis=1).reshape(5, 64, 3)
    for index, matrix in enumerate(mixed):
        assert np.array_equal(matrix, np.where(np.arange(3) == index, b, a))
    for matrix in (a, b):  # Sobol points put one in each 64th of a range
        assert sorted(np.floor((matrix[:, 1] - 10) * 6.4)) == list(range(64))


def test_samples_follow_the_seed_and_differ_between_axes():
    first = sampled().axes[0].columns["a"]
    assert np.array_equal(first, sampled().axes[0].columns["a"])
    assert not np.array_equal(first, sampled(1).axes[0].columns["a"])
    other = sampled(second={"count": 64, "ranges": {"d": [0, 1]}}).axes[1].columns["d"]
    assert not np.array_equal(first[:64], other[:64])


def test_a_range_that_nothing_reads_is_refused():
    axes = {"sample": {"count": 4, "ranges": {"lenght": [0, 1]}}}
    assert "Did you mean 'length'" in refusal(document("length", axes=axes, parameters={"length": 1}))


def test_a_log_spaced_axis_has_the_labels_that_one_would_type():
    def labels(start, stop, count):
        axis = {"start": start, "stop": stop, "count": count, "spacing": "log"}
        return load(document("n - u", axes={"n": axis})).axes[0].labels.tolist()

    assert labels(1e-3, 1e8, 12) == [float(f"1e{power}") for power in range(-3, 9)]
    assert labels(-16, -2, 4) == [-16, -8, -4, -2]
    for axis, words in [({"start": 0, "count": 3}, "not be 0"), ({"start": 1, "step": 3}, "is not an axis")]:
        assert words in refusal(document("n - u", axes={"n": {"stop": 10, "spacing": "log", **axis}}))


def test_a_sampled_axis_takes_distributions():
    ranges = {
        "a": {"distribution": "lognormal", "log_mean": 1, "log_std": "1 / 2"},
        "b": [0, 1],
        "c": {"distribution": "normal", "mean": 0, "std": 1, "truncate": [0, "inf"]},
    }
    axis = load(document("a + b + c - u", axes={"s": {"count": 256, "ranges": ranges}})).axes[0]
    for name, peer in [
        ("a", stats.lognorm(0.5, scale=np.e)),
        ("b", stats.uniform()),
        ("c", stats.halfnorm()),
    ]:
        cells = np.floor(256 * peer.cdf(axis.columns[name][:256]))
        assert sorted(cells) == list(range(256))  # Sobol's points fall one in each
    for change, words in [({"log_std": -1}, "must not be negative"), ({"log_std": "b"}, "must be a number")]:
        wrong = {"s": {"count": 8, "ranges": ranges | {"a": ranges["a"] | change}}}
        message = refusal(document("a + b + c - u", axes=wrong))
        assert words in message and "axes.s.ranges.a" in message
