import numpy as np
import pytest
from pytest import approx

import sweep
from tests.support import CASES
from tests.views import cubes

AGES = np.arange(21)


@pytest.fixture(scope="module")
def ageing(tmp_path_factory):
    return cubes.ageing(tmp_path_factory.mktemp("ageing"))


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    return cubes.troubled(tmp_path_factory.mktemp("troubled"))


def words(figure):
    return " ".join(text.get_text() for text in figure.texts).replace("\n", " ")


def ranked(axes):
    return dict(
        zip((t.get_text() for t in axes.get_yticklabels()), axes.containers[0].datavalues, strict=True)
    )


def test_by_default_the_worst_ship_against_age_by_maintenance(ageing):
    figure = sweep.plot(ageing, target=3)
    (axes,) = figure.axes
    low, high, target = axes.lines
    assert low.get_ydata() == approx(4 - 0.1 * AGES) and high.get_ydata() == approx(4 - 0.05 * AGES)
    assert list(target.get_ydata()) == [3, 3]
    assert [text.get_text() for text in axes.get_legend().texts] == ["low", "high", "target 3"]
    assert axes.get_xlabel() == "age (year)" and "lowest over length" in words(figure)


@pytest.mark.parametrize(("options", "start"), [({"rest": "mean"}, 5), ({"where": {"length": 300}}, 6)])
def test_the_other_axes_are_fixed_or_reduced(ageing, options, start):
    assert sweep.plot(ageing, **options).axes[0].lines[0].get_ydata() == approx(start - 0.1 * AGES)


def test_the_worst_probability_is_the_highest(ageing):
    axes = sweep.plot(ageing, var="pf").axes[0]
    assert axes.lines[0].get_ydata()[-1] == approx(0.0227501, rel=1e-5) and axes.get_yscale() == "log"


def test_the_contour_lies_on_the_target(ageing):
    axes = sweep.plot(ageing, x="age", y="length", where=["maintenance=low"], target=3.55).axes[0]
    (contour,) = [one for one in axes.collections if one.get_gid() == "target"]
    age, length = contour.get_paths()[0].vertices.T
    assert len(age) > 5 and 3 + length / 100 - 0.1 * age == approx(3.55)


def test_an_unsorted_axis_keeps_its_values(tmp_path):
    found = cubes.cube(tmp_path, {"a": [3, 1, 2], "b": [20, 10]}, "a + b / 100")
    written = {text.get_position(): text.get_text() for text in sweep.plot(found).axes[0].texts}
    assert written == {(a, b): f"{a + b / 100:.2f}" for a in (1, 2, 3) for b in (10, 20)}
    assert sweep.plot(found, x="a").axes[0].lines[0].get_xydata() == approx(
        np.array([[1, 1.2], [2, 2.2], [3, 3.2]])
    )


def test_a_plane_finer_than_the_picture_is_thinned_and_says_so(tmp_path):
    axes = {"a": {"start": 0, "stop": 1, "count": 1201}, "b": {"start": 0, "stop": 2, "count": 300}}
    figure = sweep.plot(cubes.cube(tmp_path, axes, "a + b"), where=["a=0.25:1"], target=2)
    assert "Only 451 of the 901 values of a" in words(figure)
    a, b = figure.axes[0].collections[1].get_paths()[0].vertices.T
    assert a + b == approx(2) and (a.min(), a.max()) == (0.25, 1)


def test_each_limit_state_has_a_panel(tmp_path):
    figure = sweep.plot(cubes.cube(tmp_path, {"age": [1, 2]}, {"yield": "age", "buckling": "2 * age"}))
    drawn = {axes.get_title("left"): axes.lines[0].get_ydata() for axes in figure.axes}
    assert drawn == {"yield": approx([1, 2]), "buckling": approx([2, 4])}


def test_failed_and_infinite_cases_are_marked(troubled):
    figure = sweep.plot(troubled, x="step", where={"size": 4})
    marks = {line.get_gid(): list(line.get_xdata()) for line in figure.axes[0].lines if line.get_gid()}
    assert marks == {"+∞": [1], "no answer": [2]} and "1 invalid_input" in words(figure)

    cells = sweep.plot(troubled, x="step", y="size", target=3).axes[0].texts
    assert [text.get_text() for text in cells[4:]] == ["4.00", "+∞", "×", "2.00"]

    reduced = sweep.plot(troubled, x="size", where={"step": [0, 2]}, by="limit_state")
    assert "doubtful, or cases left out" in [line.get_gid() for line in reduced.axes[0].lines]


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("var", ["beta", "pf"])
def test_a_picture_with_no_finite_value_is_still_drawn(troubled, tmp_path, step, var):
    for options in ({"x": "size"}, {"x": "size", "y": "step"}, {"kind": "bars"}):
        figure = sweep.plot(troubled, var=var, where={"step": step}, **options)
        figure.draw_without_rendering()
        assert ("No answer" in words(figure)) == (step == 2)


def test_sensitivity_and_importance(tmp_path):
    axes = sweep.plot(sweep.run(CASES / "variance.toml", tmp_path / "v.zarr"), kind="sensitivity").axes[0]
    assert ranked(axes) == approx({"b": 2 / 3, "a": 1 / 6, "c": 0}, abs=1e-6)
    assert axes.containers[1].datavalues == approx([2 / 3, 1 / 3, 1 / 6])

    variables = {
        name: {"distribution": "normal", "mean": 0, "std": std} for name, std in (("u", 3), ("v", 4))
    }
    found = cubes.cube(tmp_path, {}, "10 - v", variables=variables)
    assert ranked(sweep.plot(found, kind="importance").axes[0]) == approx({"v": 0.64, "u": 0.36})


def test_calibration_before_and_after(tmp_path):
    calibration = {"design": "size", "rule": "factor", "factors": {"factor": [1, 9]}, "target_beta": 3}
    found = cubes.cube(tmp_path, {"a": [2, 5]}, "size", parameters={"size": "a"}, calibration=calibration)
    figure = sweep.plot(found, kind="calibration")
    _, before, _, after, _ = figure.axes[0].lines
    assert before.get_xdata() == approx([2, 5]) and after.get_xdata() == approx([3, 3], abs=1e-4)
    assert "factor = 3.000" in words(figure)


def test_a_section_places_and_ranks_its_components(tmp_path):
    (tmp_path / "section.csv").write_text("component,y,z\nkeel,1,0\ndeck,5,20\nside,10,12\n")
    axes = {"component": {"table": str(tmp_path / "section.csv")}}
    hull = {"series": ["own"], "over": "component"}
    found = cubes.cube(tmp_path, axes, "", limit_states={"own": "4 - z / 10 + 0 * y - u", "hull": hull})
    drawing, bars, _ = sweep.plot(found, kind="section", target=3).axes
    assert ranked(bars) == approx({"1. deck": 2, "2. side": 2.8, "3. keel": 4})
    assert {t.get_text(): t.get_position() for t in drawing.texts} == {
        "1": (5, 20),
        "2": (10, 12),
        "3": (1, 0),
    }
    red, _, blue, _ = bars.patches[0].get_facecolor()
    assert red > blue


def test_a_section_is_ranked_before_most_of_it_has_failed(tmp_path):
    (tmp_path / "section.csv").write_text("component,y,z,rate\nkeel,1,0,0.3\ndeck,5,20,0.1\nside,10,12,0.2\n")
    axes = {"component": {"table": str(tmp_path / "section.csv")}, "age": [0, 10, 20, 30]}
    found = cubes.cube(tmp_path, axes, "3.5 - rate * age + 0 * y * z")
    figure = sweep.plot(found, kind="section")
    assert ranked(figure.axes[1]) == approx({"1. keel": 0.5, "2. side": 1.5, "3. deck": 2.5})
    assert "Ages from 20 are left out" in words(figure)
    assert ranked(sweep.plot(found, kind="section", where=["age=0:30"]).axes[1])["1. keel"] == approx(-5.5)


def test_noise_does_not_fill_a_scale(tmp_path):
    found = cubes.cube(tmp_path, {"a": [0, 1], "b": [0, 1]}, "2 + 1e-5 * (a + b)")
    fills = sweep.plot(found).axes[0].collections[0].get_array()
    assert np.ptp(fills, axis=(0, 1)).max() < 0.02
    assert np.ptp(sweep.plot(found, x="a").axes[0].get_ylim()) > 0.01


def test_a_vanishing_probability_does_not_squeeze_the_scale(tmp_path):
    found = cubes.cube(tmp_path, {"a": [0, 3, 30], "b": [0, 1]}, "a + 0 * b")
    axes = sweep.plot(found, var="pf", x="a").axes[0]
    assert axes.get_ylim()[0] > 1e-5
    assert [list(line.get_xdata()) for line in axes.lines if line.get_gid()] == [[30], [30]]
    cells, bar = sweep.plot(found, var="pf").axes
    assert bar.get_ylim() == approx((5e-13, 0.5), rel=1e-3, abs=0)
    assert [text.get_text() for text in cells.get_xticklabels()] == ["0", "3", "30"]


def test_a_section_without_positions_is_ranked_bars(tmp_path):
    levels = {"keel": {"margin_of": 4}, "deck": {"margin_of": 2}}
    (axes,) = sweep.plot(
        cubes.cube(tmp_path, {"component": {"levels": levels}}, "margin_of"), kind="section"
    ).axes
    assert list(ranked(axes).items()) == [("deck", approx(2)), ("keel", approx(4))]


def test_labels_are_never_mathematics(tmp_path):
    levels = {r"$\nonsense{$": {"p": 1}, "_hidden": {"p": 2}}
    found = cubes.cube(tmp_path, {"age": [0, 1], "kind": {"levels": levels}}, "p + age")
    figure = sweep.plot(found, tmp_path / "labels.png")
    assert len(figure.axes[0].get_legend().texts) == 2


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_formats(ageing, tmp_path, ending, start):
    sweep.plot(ageing, tmp_path / f"map.{ending}", kind="heatmap")
    assert (tmp_path / f"map.{ending}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "plot.jpg"}, "end the name with"),
        ({"output": "s3://cubes/plot.png"}, "only a cube can be on S3"),
        ({"output": "nowhere/plot.png"}, "does not exist"),
        ({"kind": "heat"}, "Did you mean 'heatmap'"),
        ({"x": "aeg"}, "Did you mean 'age'"),
        ({"x": "age", "by": "age"}, "each once"),
        ({"y": "length", "by": "maintenance"}, "takes no by"),
        ({"var": "pf", "target": 3}, "a target is a beta"),
        ({"var": "status"}, "marks the status"),
        ({"rest": "median"}, "min, max, mean"),
        ({"kind": "calibration"}, r"no \[calibration\]"),
    ],
)
def test_bad_options_write_nothing(ageing, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sweep.InputError, match=message):
        sweep.plot(ageing, **{"output": "plot.png", **options})
    assert not list(tmp_path.iterdir())


def test_the_command(ageing, cli, tmp_path):
    result = cli("plot", ageing.encoding["source"], "-o", "a.svg", "--x", "length", "--where", "age=10")
    assert (result.returncode, result.stdout) == (0, "")
    assert "age 10 year" in (tmp_path / "a.svg").read_text()


def test_each_panel_has_its_own_target_and_the_worst_is_named(tmp_path):
    rule = {"design": "p", "rule": "k", "factors": {"k": 1}, "target_beta": {"sag": 3, "hog": 2}}
    betas = {"sag": "p - age / 10 + size", "hog": "p + size"}
    found = cubes.cube(
        tmp_path, {"age": [0, 10], "size": [*range(13, 0, -1)]}, betas, parameters={"p": 1}, calibration=rule
    )
    figure = sweep.plot(found)
    assert [axes.lines[-1].get_ydata()[0] for axes in figure.axes] == [3, 2]
    assert "Worst value shown: limit state sag, age 10, size 1." in figure.texts[-1].get_text()
    assert sweep.plot(found, var="pf", target_pf=1e-3).axes[0].lines[-1].get_ydata()[0] == 1e-3


def test_an_axis_of_one_ratio_is_drawn_by_its_logarithm(tmp_path):
    axes = {"cycles": {"start": 1e3, "stop": 1e7, "count": 5, "spacing": "log"}, "size": [1, 2, 3, 12]}
    found = cubes.cube(tmp_path, axes, "size - log10(cycles) / 2")
    assert [sweep.plot(found, x=x).axes[0].get_xscale() for x in axes] == ["log", "linear"]
