"""FORM on the example studies, against published figures, closed forms and an independent solver."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from sweep.engine.solving import model
from sweep.engine.solving.evaluate import check_inputs, evaluate_block, evaluate_cases
from sweep.engine.solving.outputs import outputs
from sweep.errors import InputError
from sweep.study.loading import load
from tests.support import CASES

ROWS = [json.loads(line) for line in (Path(__file__).parent / "figures.jsonl").read_text().splitlines()]


@functools.cache
def results(case, compiled):
    study = load(CASES / f"{case}.toml")
    model.model_of(study).compiled = compiled
    axes = {axis.name: axis.labels for axis in study.axes}
    arrays = evaluate_block(study, (slice(None),) * len(axes))
    return xr.Dataset(
        {name: ([*axes, *output.dims], arrays[name]) for name, output in outputs(study).items()},
        {**axes, "limit_state": list(study.limit_states), "variable": list(study.variables)},
    )


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "row", [row for row in ROWS if "var" in row], ids=lambda row: f"{row['case']}-{row['var']}"
)
def test_figure(row, compiled):
    got = results(row["case"], compiled)[row["var"]].sel(row["sel"]).values
    tolerances = {"atol": row.get("atol", 0), "rtol": row.get("rtol", 0)}
    np.testing.assert_allclose(np.squeeze(got), np.squeeze(row["value"]), **tolerances, err_msg=row["source"])


@pytest.mark.parametrize("row", [row for row in ROWS if "refused" in row], ids=lambda row: row["case"])
def test_refusal(row):
    with pytest.raises(InputError) as caught:
        check_inputs(load(CASES / f"{row['case']}.toml"))
    assert all(word in caught.value.message or word in caught.value.key for word in row["refused"])


@pytest.mark.parametrize("compiled", [False, True])
def test_single_cases_equal_those_of_a_block_bit_for_bit(compiled):
    study, whole = load(CASES / "ageing.toml"), results("ageing", compiled)
    model.model_of(study).compiled = compiled
    indices = np.random.default_rng(0).integers(0, study.shape, (25, len(study.shape)))
    for name, array in evaluate_cases(study, indices).items():
        np.testing.assert_array_equal(array, whole[name].values[tuple(indices.T)])
