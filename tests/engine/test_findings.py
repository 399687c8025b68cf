"""What a summary says: why cases are invalid, and which betas may head it."""

import json
import math

import pytest

import sweep
from sweep.analysis.tally import invalid_reasons
from sweep.engine.run import execute
from tests.rig import flip_bit, make

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def study(margin, k=(1, -2), **sections):
    sections["variables"] = {"u": NORMAL, **sections.get("variables", {})}
    limit_states = margin if isinstance(margin, dict) else {"g": margin}
    return {
        "name": "s",
        "axes": {"k": list(k), **sections.pop("axes", {})},
        "limit_states": limit_states,
        **sections,
    }


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            study("wave_coefficient(400 - 100 * k) - u"),
            ["wave_coefficient(length=600) is outside its range", "at most 500", "Range: 0 < length <= 500"],
        ),
        (  # the inner call is at fault, and a comparison passes its NaN on
            study("wave_coefficient(where(wave_coefficient(100 * k) > 5, 200, 300)) - u"),
            ["wave_coefficient(length=-200)", "must be above 0"],
        ),
        (
            study("wave_coefficient(100 * root) - u", parameters={"root": "sqrt(k)"}),
            ["parameters.root: sqrt(-2) is undefined for k = -2: it needs 0 or more."],
        ),
        (  # not the branch that is not taken
            study("where(k > 0, sqrt(k), log(k + 1)) - u"),
            ["limit_states.g: log(-1) is undefined for k = -2"],
        ),
        (study("t - u", parameters={"t": {"value": "3 * k", "min": 0}}), ["t = -6 is below its min of 0."]),
        (study("t - u", parameters={"t": {"value": "-k", "max": 1}}), ["t = 2 is above its max of 1."]),
        (
            study("r - u", variables={"r": {"distribution": "lognormal", "mean": "k", "cov": 0.1}}),
            ["variables.r: ", "above 0", "mean = -2"],
        ),
        (
            study("r - u", variables={"r": {**NORMAL, "mean": "wave_coefficient(100 * k)"}}),
            ["wave_coefficient(length=-200)"],
        ),
        (
            study(
                "3 + r - u", variables={"r": NORMAL}, correlations=[{"between": ["r", "u"], "rho": "0.6 * k"}]
            ),
            ["rho = -1.2 is impossible", "-1 to 1"],
        ),
        (
            study("x * sqrt(k) - u", parameters={"x": 1}, analysis={"solve_for": "x", "target_beta": 3}),
            ["sqrt(-2)"],
        ),
        (
            study("x - u", parameters={"x": 1}, analysis={"solve_for": "x", "target_pf": "0.01 * k"}),
            ["analysis.target_pf must be above 0 and below 1."],
        ),
        (study({"g": {"crossing_rate": "0.01 * sqrt(k)", "over": "age"}}, axes={"age": [5]}), ["sqrt(-2)"]),
        (study({"g": {"crossing_rate": "0.01 * k", "over": "age"}}, axes={"age": [5]}), ["rate is -0.02"]),
    ],
)
def test_the_reason_names_the_case_the_value_and_the_range(tmp_path, source, words):
    summary = execute(source, tmp_path)
    [reason] = summary.reasons
    assert reason.startswith("k=-2") and all(word in reason for word in words), reason
    assert sweep.status(tmp_path).to_dict()["reasons"] == invalid_reasons(sweep.open(tmp_path)) == [reason]


def test_the_first_few_are_the_same_in_any_blocks_and_a_selection_has_its_own(tmp_path):
    source = study("sqrt(300 - k) - u", range(400))
    for summary in (execute(source, tmp_path / "whole"), make(tmp_path / "cut", source)):
        assert [text.partition(":")[0] for text in summary.reasons] == ["k=301", "k=302", "k=303"]
    cube = sweep.open(tmp_path / "cut")
    assert invalid_reasons(cube, "k=0:300") == []
    assert invalid_reasons(cube.isel(k=slice(350, None)), "k=399")[0].startswith(
        "k=399: limit_states.g: sqrt(-99)"
    )


def test_the_case_that_spoils_a_system_is_named(tmp_path):
    source = study({"g": "sqrt(8 - k) - u", "all": {"series": ["g"], "over": "k"}}, range(10))
    assert [text[:4] for text in execute(source, tmp_path).reasons] == ["k=9:"]


def test_a_python_function_is_named_even_where_it_is_not_at_hand(tmp_path, cli):
    loaded = sweep.load(study("strength(k) - u"), functions={"strength": lambda depth: math.sqrt(depth)})
    execute(loaded, tmp_path / "cube")
    assert "invalid k=-2: strength(depth=-2) is undefined.\n" in cli("status", "cube").stdout


def test_neither_certain_failure_nor_a_system_across_axes_heads_a_summary(tmp_path):
    states = {"g": "k - u", "all": {"series": ["g"], "over": "k"}}
    assert execute(study(states, [0, 1]), tmp_path / "mild").headline == [
        "beta    0.0000 to 1.0000",
        "worst   k=0, limit_state=g",
        "bounds  systems across axes: beta -0.2002 to -0.2002",  # 1 - 0.5 * 0.841345
    ]
    summary = make(tmp_path / "lost", study(states, [3, -4, -5, -200]))
    assert summary.beta_min <= -200 and summary.headline == [
        "beta    certain failure to 3.0000",
        "failed  pf is above 0.999999 in 2 results: 2 g",
        "worst   k=-200, limit_state=g",
        "bounds  systems across axes: beta certain failure",
    ]
    assert sweep.status(tmp_path / "lost").headline == summary.headline


def test_limit_states_that_stay_above_certain_failure_head_the_summary(tmp_path):
    states = {"collapse": "3 + k / 400 - u", "pitting": "k - 200 - u", "fatigue": "5 - k / 100 - u"}
    states |= {
        f"any_{n}": {"series": [n], "over": "side", "dependence": "full"} for n in ("collapse", "pitting")
    }
    source = study({**states, "list": "2 + side - u"}, range(401), axes={"side": [0, 1]})
    for summary in (execute(source, tmp_path / "whole"), make(tmp_path / "cut", source)):
        beta, _, _, bounds = summary.headline
        assert beta.startswith("beta    down to 3.00 in collapse, 1.00 in fatigue, 2.00 in list; to certain")
        assert bounds.endswith("beta down to 3.00 in any_collapse; to certain failure in 1 other")
    assert summary.blocks > 1 and sweep.status(tmp_path / "cut").headline == summary.headline


def test_a_sample_without_failures_does_not_head_a_summary(tmp_path):
    source = study("k - u", [1, 9], analysis={"method": "monte_carlo", "max_samples": 10_000})
    beta, _, bounds = execute(source, tmp_path).headline
    assert [float(end) for end in beta.split()[1::2]] == pytest.approx([1, 1], abs=0.1)
    assert bounds.startswith("bounds  where no sample failed")


def test_findings_are_vouched_for_by_a_receipt_of_the_released_form(tmp_path):
    source = study("sqrt(k) - u")
    reasons = execute(source, tmp_path).reasons
    receipt = json.loads((tmp_path / "block-receipts/0").read_text())
    assert list(receipt) == ["cube", "block", "chunks", "tally", "crc32c"]
    assert list(receipt["tally"]) == ["cases", "counts", "lowest", "highest", "worst"]
    assert receipt["tally"]["counts"] == [0, 1, 0, 1, 0]
    flip_bit(tmp_path / "block-receipts/0.findings")
    assert sweep.status(tmp_path).damaged
    assert execute(source, tmp_path).reasons == reasons
