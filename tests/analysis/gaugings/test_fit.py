import csv
import json
import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import sweep
from tests.support import solve

AGES = np.array([2, 4, 6, 8, 10, 12.5, 15, 20, 25, 30])


def write(tmp_path, age, wastage, header="age,wastage (mm)"):
    path = tmp_path / "gaugings.csv"
    path.write_text(f"{header}\n" + "".join(f"{a:g},{w:.12f}\n" for a, w in zip(age, wastage, strict=True)))
    return path


def exponential(age, limit, coating_life, transition):
    return limit * (1 - np.exp(-np.maximum(age - coating_life, 0) / transition))


@pytest.mark.parametrize(
    ("model", "wastage", "parameters"),
    [
        ("linear", 0.1 * np.maximum(AGES - 5, 0), [0.1, 5]),
        ("exponential", exponential(AGES, 3, 4.5, 9), [3, 4.5, 9]),
        ("paik", 0.2 * np.maximum(AGES - 7.5, 0) ** 0.8, [0.2, 7.5, 0.8]),
        ("qin_cui", 2 * (1 - np.exp(-((np.maximum(AGES - 3, 0) / 11) ** 2))), [2, 3, 11, 2]),
        ("logarithmic", 1.2 * np.log(np.maximum(AGES / 6.5, 1)), [1.2, 6.5]),
        ("bai_cargo", np.maximum(1.704 * np.log(AGES) - 4.0173, 0), []),
    ],
)
def test_exact_gaugings_give_back_their_model(tmp_path, model, wastage, parameters):
    best = sweep.fit(write(tmp_path, AGES, wastage)).models[0]
    assert (best.model, best.delta_aic, best.undetermined) == (model, 0, [])
    assert list(best.parameters.values()) == approx(parameters, rel=1e-4)


@pytest.fixture
def scattered(tmp_path):
    random = np.random.default_rng(3)
    age = np.round(random.uniform(1, 30, 3000), 2)
    wastage = exponential(age, 3, 4, 9) * random.lognormal(-np.log(1.04) / 2, np.sqrt(np.log(1.04)), len(age))
    return write(tmp_path, age, wastage), age, wastage


def test_scattered_gaugings_against_scipy_and_in_a_study(scattered):
    path, age, wastage = scattered
    result = sweep.fit(path, model="exponential")
    fitted = next(model for model in result.models if model.model == "exponential")
    expected, _ = optimize.curve_fit(exponential, age, wastage, [3, 4, 9])
    assert list(fitted.parameters.values()) == approx(expected, rel=1e-3)
    assert fitted.cov == approx(0.2, abs=0.01)
    study = {"name": "own", "axes": {"age": [20]}, "limit_states": {"g": "4 - wastage"}}
    variance = np.log(1 + fitted.cov**2)
    beta = (np.log(4 / exponential(20, *expected)) + variance / 2) / np.sqrt(variance)
    assert solve(study | tomllib.loads(result.study_lines))["beta"].item() == approx(beta, rel=0.005)


def test_a_limit_that_the_gaugings_never_near_is_flagged(tmp_path):
    result = sweep.fit(write(tmp_path, AGES, 0.1 * AGES + 0.02 * (-1) ** np.arange(10)), model="exponential")
    assert result.models[0].model == "linear"
    assert any("do not pin down" in note and "transition" in note for note in result.notes)


def test_published_curves_are_ranked_only_within_their_ages_and_unit(tmp_path):
    young = AGES[:7]
    assert sweep.fit(write(tmp_path, young, 0.1207 * young**0.6257)).models[0].model == "melchers_power"
    assert all(m.parameters for m in sweep.fit(write(tmp_path, young, young / 99, "age,wastage (in)")).models)
    with pytest.raises(sweep.InputError, match="ends at 16 years"):
        sweep.fit(write(tmp_path, AGES, AGES / 9), model="melchers_power")


def test_command_reads_thicknesses_as_a_spreadsheet_saves_them(cli, tmp_path):
    rows = "".join(f"{age:g};18;{18 - 0.1 * max(age - 5, 0):.2f}\r\n".replace(".", ",") for age in AGES)
    (tmp_path / "deck.csv").write_text(f"Age (years);As built [mm];Gauged [mm]\r\n{rows}", encoding="utf-16")
    printed = cli("fit", "deck.csv").stdout
    assert printed.splitlines()[1].startswith("linear")
    assert tomllib.loads(printed[printed.index("#") :])["parameters"]["fitted_rate"] == approx(0.1)
    result = json.loads(cli("fit", "deck.csv", "--format", "json").stdout)
    assert (result["gaugings"], result["ages"], result["units"]) == (10, [2, 30], "mm")
    best = next(csv.DictReader(cli("fit", "deck.csv", "--format", "csv").stdout.splitlines()))
    assert float(best["coating_life"]) == approx(5, rel=1e-4)


GOOD = "5,18,17.9\n10,18,17.5\n15,18,17.1\n20,18,16.9\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"age,original,thickness\n{GOOD}25,18,-1\n", "row 6, column C.*negative"),
        (f"age,original,thickness\n{GOOD}25,18,165\n", "row 6, column C.*above the original"),
        (f"age,original,thickness\n{GOOD}2019,18,16\n", "row 6, column A.*in years"),
        (f"age,original,thickness\n{GOOD}25,18,\n", "row 6, column C.*missing"),
        (f"age,thickness,original\n{GOOD}25,18,16\n", "no thickness is lost"),
        (f"age,plate,thickness\n{GOOD}25,18,16\n", "either 'wastage' or both"),
        (f"age,original,thickness\n{GOOD}", "at least 5"),
        ("age,wastage\n" + "10,1\n" * 9, "two or more ages"),
        ("age,wastage\n" + "10,1%\n20,3%\n" * 4, "per cent"),
    ],
)
def test_bad_gaugings_are_refused(tmp_path, text, message):
    (tmp_path / "deck.csv").write_text(text)
    with pytest.raises(sweep.InputError, match=f"deck.csv.*{message}"):
        sweep.fit(tmp_path / "deck.csv")
