import copy
import json
import pickle
import subprocess
import sys
import tomllib

import pytest
import tomli_w

from sweep import load, studies
from sweep.study.model import FirstPassage
from tests.study.helpers import NORMAL, document, on_grid, refusal
from tests.support import CASES

RULE = {"design": "size", "rule": "phi * 2", "factors": {"phi": [0.5, 2]}, "target_beta": 3}
SIZED = {"parameters": {"size": 3}, "limit_states": {"margin": "size - u"}}


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("typo", "typo.toml: limit_states.margin: unknown name 'corosion'. Did you mean 'corrosion'?"),
        ("cycle", "depth → draught → depth"),
        ("not-a-formula", "limit_states.margin"),
        ("unknown-key", "analysis.methd: unknown key 'methd'. Did you mean 'method'?"),
        ("unread-axis", "axes.lenght"),
        ("too-large", "cases"),
    ],
)
def test_refused_examples(case, words):
    assert words in refusal(CASES / "refused" / f"{case}.toml")


@pytest.mark.parametrize("path", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_study_survives_json_toml_and_pickle(path, tmp_path):
    study = load(path)
    (tmp_path / "copy.toml").write_text(tomli_w.dumps(study.document), "utf-8")
    by_json = load(json.loads(json.dumps(study.document, allow_nan=False)))
    for other in (by_json, load(tmp_path / "copy.toml"), pickle.loads(pickle.dumps(study))):
        assert (other.digest, other.name, other.shape) == (study.digest, study.name, study.shape)
    assert by_json.document == study.document


def test_unpickling_imports_nothing_heavy():
    code = "import pickle, sys; pickle.load(sys.stdin.buffer); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(load("abs-rule")), capture_output=True
    )
    modules = set(done.stdout.decode().split())
    assert "sweep.study.building.assembly" in modules
    assert not modules & {"pydantic", "pandas", "xarray", "scipy.stats", "openpyxl", "sweep.ship.registry"}


def test_the_callers_dict_is_left_alone():
    given = document("k - u", parameters={"k": {"value": 1}})
    before = copy.deepcopy(given)
    load(given, set=["parameters.k.value=2", "variables.u.mean=1"])
    assert given == before


def test_parameters_resolve_in_any_order_and_to_any_depth():
    chain = {f"p{index}": f"p{index + 1} + 1" for index in range(5000)} | {"p5000": "x"}
    assert on_grid(load(document("p0 - u", parameters=chain, axes={"x": [0, 1]})), "p0") == [5000, 5001]
    message = refusal(document("p0", parameters=chain | {"p5000": "p0"}))
    assert "depends on itself" in message and len(message) < 300


def test_any_identifier_is_a_name():
    parameters = {"lambda": 2, "yield": "lambda * σ_y", "σ_y": 3, "min": "min(yield, 5)", "beta": "min"}
    assert on_grid(load(document("beta - u", parameters=parameters)), "beta") == 5


def test_systems_and_first_passage():
    states = {
        "top": {"series": ["both", "wear"]},
        "both": {"parallel": ["a", "b"]},
        "two": {"at_least": 2, "of": ["a", "b", "wear"]},
        "a": "1 - u",
        "b": 2,
        "wear": {"crossing_rate": 0.01, "over": "age"},
    }
    found = load(document(limit_states=states, axes={"age": [0, 5]})).limit_states
    assert list(found) == list(states)
    assert [found[name].at_least for name in ("top", "both", "two")] == [1, 2, 2]
    assert isinstance(found["wear"], FirstPassage) and found["wear"].over == "age"


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"variable": {}}, "Did you mean 'variables'"),
        ({"parameters": [1]}, "[parameters]"),
        ({"correlations": {"rho": 1}}, "[[correlations]]"),
        ({"limit_states": {}}, "at least one"),
        ({"parameters": {"u": 1}}, "also a parameter"),
        ({"parameters": {"pi": 3}}, "meaning in formulas"),
        ({"parameters": {"a b": 3}}, "not a name"),
        ({"parameters": {"a": "0,5"}}, "as 0.5"),
        ({"parameters": {"a": True}}, "number or a formula"),
        ({"parameters": {"a": 10**400}}, "too large"),
        ({"parameters": {"a": "sqrt(-1)"}}, "undefined"),
        ({"parameters": {"a": {"units": "m"}}}, "no value"),
        ({"parameters": {"a": {"value": "1 - 2", "min": 0}}}, "below its min of 0"),
        ({"parameters": {"a": {"value": 1, "min": 2, "max": 0}}}, "Swap"),
        ({"parameters": {"a": "margin"}}, "is a limit state"),
        ({"parameters": {"a": "corosion", "corrosion": "b", "b": 1}}, "Did you mean 'corrosion'"),
        ({"axes": {"beta": [1]}}, "keeps the name"),
        ({"axes": {"alpha": [1]}, "limit_states": {"g": "alpha - u"}}, "analysis.keep without it"),
        ({"axes": {"u": [1]}}, "set by the axis"),
        ({"axes": {"x": [1, 2]}, "parameters": {"unused": "2 * x"}}, "no result depends on the axis 'x'"),
        ({"variables": {"u": NORMAL | {"distribution": "lognorm"}}}, "Did you mean 'lognormal'"),
        ({"variables": {"u": {"mean": 1}}}, "variables.u.distribution: this key is required"),
        ({"variables": {"u": NORMAL | {"cov": 1}}}, "variables.u:"),
        ({"variables": {"u": NORMAL | {"truncate": [0]}}}, "[low, high]"),
        (
            {"variables": {"u": NORMAL, "v": NORMAL | {"nominal": "k"}}, "parameters": {"k": "u"}},
            "variables.v.nominal",
        ),
        ({"correlations": [{"between": ["u", "u"], "rho": 0}]}, "twice"),
        ({"correlations": [{"between": ["u"], "rho": 0}]}, "two variables"),
        ({"correlations": [{"between": ["u", "w"], "rho": 0}]}, "'w' is not a random variable"),
        ({"limit_states": {"m": "u < 3"}}, "could never fail"),
        ({"limit_states": {"m": {"series": ["n"]}, "n": {"parallel": ["m"]}}}, "depends on itself"),
        ({"limit_states": {"deck": "u", "s": {"series": ["dekc"]}}}, "Did you mean 'deck'"),
        ({"limit_states": {"a": "u", "s": {"at_least": 2, "of": ["a"]}}}, "from 1 to 1"),
        ({"limit_states": {"a": "u", "s": {"series": ["a"], "parallel": ["a"]}}}, "one of"),
        ({"limit_states": {"s": {"series": []}}}, "at least one"),
        ({"limit_states": {"m": {"crossing_rate": 1, "over": "age"}}}, "not a numeric axis"),
        ({"limit_states": {"m": {"crossing_rate": 1, "over": "t"}}, "axes": {"t": [-1]}}, "not negative"),
        ({"analysis": {"method": "from"}}, "Did you mean 'form'"),
        ({"analysis": {"target_cov": 0}}, "greater than 0"),
        ({"analysis": {"seed": -1}}, "whole number"),
        ({"analysis": {"keep": ["detla"]}}, "Did you mean 'delta'"),
        ({"analysis": {"keep": ["u"]}}, "random variable"),
        ({"analysis": {"keep": ["pf"]}, "parameters": {"pf": 1}}, "keeps the name"),
        (SIZED | {"analysis": {"solve_for": "size"}}, "target_beta"),
        (SIZED | {"analysis": {"solve_for": "sise", "target_beta": 3}}, "Did you mean 'size'"),
        (SIZED | {"analysis": {"solve_for": "size", "target_beta": "u"}}, "random variable"),
        (SIZED | {"analysis": {"solve_for": "size", "target_beta": 3}, "axes": {"size": [1]}}, "is an axis"),
        ({"analysis": {"solve_for": "k", "target_beta": 3}, "parameters": {"k": 1}}, "cannot meet"),
        (SIZED | {"calibration": RULE | {"design": "u"}}, "not a parameter"),
        (SIZED | {"calibration": RULE | {"rule": "phi * u"}}, "random variable"),
        (SIZED | {"calibration": RULE | {"rule": "2"}}, "does not read this factor"),
        (SIZED | {"calibration": RULE | {"factors": {"phi": [2, 1]}}}, "low below high"),
        (SIZED | {"calibration": RULE | {"weight": "phi"}}, "only the rule"),
        (SIZED | {"calibration": RULE | {"limit_state": "margn"}}, "Did you mean 'margin'"),
        (SIZED | {"calibration": RULE | {"worst_over": ["age"]}}, "not an axis"),
        (SIZED | {"calibration": RULE, "axes": {"phi": [1]}}, "Rename the factor"),
    ],
)
def test_refusals(sections, words):
    assert words in refusal(document(**sections))


@pytest.mark.parametrize(
    "name", ["../up", "a/b", "a\\b", "s3://bucket", "..", "", "-o", "~", "a\nb", "x" * 300]
)
def test_a_name_is_never_a_path(name):
    assert refusal(document(name=name)).startswith("name:")


@pytest.mark.parametrize(
    "sections",
    [
        {"parameters": {"size": 3, "cost": "2 * x"}, "analysis": {"keep": ["cost"]}},
        {"analysis": {"solve_for": "size", "target_beta": "x"}},
        {"calibration": RULE | {"weight": "x"}},
        {"calibration": RULE | {"target_beta": "x"}},
        {"calibration": RULE | {"rule": "phi * x"}},
        {"limit_states": {"m": {"crossing_rate": 0.1, "over": "x"}}},
        {"variables": {"u": NORMAL | {"nominal": "x"}}},
    ],
)
def test_every_way_of_reading_an_axis_counts(sections):
    assert load(document(axes={"x": [1, 2]}, **SIZED | sections)).cases == 2


def test_keep_lists_only_what_the_cube_lacks():
    keep = ["beta", "x", "eta", "cost"]
    given = document("x - u", axes={"x": [1]}, parameters={"cost": 1}, analysis={"keep": keep})
    assert load(given).analysis.keep == ("eta", "cost")


def test_what_is_solved_for_stays_a_symbol_and_starts_from_its_value():
    axes = {"ship": {"levels": {"a": {"size": 4}, "b": {"size": 5}}}}
    analysis = {"solve_for": "size", "target_beta": 3}
    study = load(document("area - u", parameters={"area": "size^2"}, axes=axes, analysis=analysis))
    assert on_grid(study, "area", size=3.0) == [9, 9]
    assert on_grid(study, study.analysis.start) == [4, 5]


def test_a_factor_may_have_a_present_value():
    parameters = {"phi": 0.5, "needed": "2 / phi", "size": "needed"}
    study = load(document("size - u", parameters=parameters, calibration=RULE | {"rule": "needed"}))
    assert on_grid(study, "size") == 4
    assert on_grid(study, study.calibration.rule, phi=0.8) == 2.5


def test_digest_follows_what_is_computed():
    base = load(CASES / "ageing.toml")
    same = ["name=other", "description=x", "analysis.method=FORM", "parameters.length_to_breadth=6.0"]
    assert load(base, set=same).digest == base.digest
    changes = [
        "parameters.transition_time=15.3",
        "axes.length=[200, 120, 330]",
        "axes.maintenance.levels.low.coating_factor=0.71",
        "axes.maintenance.levels.low.coating_factor=length / 100",
        "axes.maintenance.levels.low.coating_factor=length / 101",
        "variables.wave.distribution=gumbel",
        "limit_states.thickness=1 - wastage",
        "analysis.seed=1",
        "analysis.keep=[]",
        "calibration.target_beta=3.1",
    ]
    digests = {base.digest, *(load(base, set=[change]).digest for change in changes)}
    assert len(digests) == len(changes) + 1
    reordered = dict(base.document, variables=dict(reversed(base.document["variables"].items())))
    assert load(reordered).digest != base.digest


@pytest.mark.parametrize("name", studies())
def test_a_printed_bundled_study_loads_from_anywhere(name, tmp_path):
    (tmp_path / "mine.toml").write_text(studies(name), "utf-8")
    bundled = load(name)
    assert bundled.name == name and studies()[name]
    assert load(tmp_path / "mine.toml").digest == bundled.digest
    for table in tomllib.loads(studies(name)).get("tables", {}).values():
        assert studies(table).count("\n") > 1


def test_abs_rule_is_the_published_fleet():
    ours, published = load("abs-rule"), load(CASES / "abs-rule.toml")
    for name in published.parameters:
        assert on_grid(ours, name) == on_grid(published, name)
    for name, variable in published.variables.items():
        assert ours.variables[name].distribution == variable.distribution
        assert all(ours.variables[name].arguments[key] is node for key, node in variable.arguments.items())
    assert ours.calibration.rule is published.calibration.rule


def test_entries_that_change_nothing_get_a_warning(tmp_path, caplog):
    source = document(variables={"u": NORMAL, "wave": NORMAL}, analysis={"target_beta": 3})
    (tmp_path / "s.toml").write_text(tomli_w.dumps(source))
    load(tmp_path / "s.toml")
    assert caplog.messages == [
        "variables: no limit state reads 'wave'.",
        "analysis.target_beta: this has no effect without solve_for.",
    ]
