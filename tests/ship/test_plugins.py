import json
import shutil

import pytest
from pytest import approx

import sweep
from tests.rig import SWEEP, Rig

PLUGIN = '''
import math
import numpy as np

def yard_wastage(age, rate):
    """Wastage at our yard.

    Units: mm.
    """
    return rate * np.maximum(age - 2, 0)

def plain_python(x):
    return math.fabs(x) if x > -100 else 0.0

NUMBER = 3
'''
ENTRIES = """[hullsweep.functions]
yard_wastage = yard:yard_wastage
plain_python = yard:plain_python
broken = missing_module:f
number = yard:NUMBER
herzog_strength = yard:plain_python
sqrt = yard:plain_python
twice = yard:plain_python
quantile = yard:yard_wastage
tanh = yard:plain_python
net_section = yard:plain_python
"""


@pytest.fixture
def plugged(tmp_path, monkeypatch):
    """Two installed packages of functions, and a way to write a study that calls them."""
    site = tmp_path / "site"
    for name, entries in [("yard", ENTRIES), ("other", "[hullsweep.functions]\ntwice = math:sqrt\n")]:
        info = site / f"{name}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(entries)
    (site / "yard.py").write_text(PLUGIN)
    monkeypatch.setenv("PYTHONPATH", str(site))

    def study(formula):
        variables = '[variables]\nrate = { distribution = "normal", mean = 0.2, std = 0.05 }'
        (tmp_path / "own.toml").write_text(f'name = "own"\n{variables}\n[limit_states]\ng = "{formula}"\n')
        return "own.toml"

    return study


def test_plugins_run_on_workers_whatever_else_is_broken(cli, plugged, tmp_path):
    result = cli("run", plugged("plain_python(rate + 3) - rate - yard_wastage(12, rate)"), "--workers", 1)
    assert result.returncode == 0, result.stderr
    assert sweep.open(tmp_path / "own.zarr").beta.values == approx([2], abs=1e-5)


def test_a_plugin_keeps_a_name_that_a_later_function_of_ours_has(cli, plugged, tmp_path):
    result = cli("run", plugged("tanh(-1) + net_section(-2) - quantile(12, rate)"))
    assert result.returncode == 0, result.stderr
    assert sweep.open(tmp_path / "own.zarr").beta.values == approx([2], abs=1e-5)


def test_faulty_plugins_are_named(cli, plugged):
    rows = {row["name"]: row for row in json.loads(cli("functions", "plug-ins", "--format", "json").stdout)}
    assert (rows["yard_wastage"]["summary"], rows["yard_wastage"]["units"]) == ("Wastage at our yard.", "mm.")
    assert "No module named 'missing_module'" in rows["broken"]["summary"]
    assert "not a function" in rows["number"]["summary"]
    assert (
        "hullsweep itself" in rows["herzog_strength"]["summary"]
        and "hullsweep itself" in rows["sqrt"]["summary"]
    )
    assert "package yard" in rows["twice"]["summary"] and "package other" in rows["twice"]["summary"]


@pytest.mark.parametrize(("call", "words"), [("broken", "did not load"), ("herzog_strength", "Rename")])
def test_a_study_that_calls_a_faulty_plugin_is_refused(cli, plugged, call, words):
    result = cli("check", plugged(f"{call}(rate)"))
    assert result.returncode == 2
    assert "limit_states.g" in result.stderr and words in result.stderr and "Traceback" not in result.stderr


def edit(site):
    (site / "yard.py").write_text(PLUGIN.replace("age - 2", "age - 4.5"))


def test_results_of_an_edited_plugin_never_pass_for_the_old_ones(cli, plugged, tmp_path):
    study = plugged("3 - yard_wastage(12, rate)")
    assert cli("run", study).returncode == 0
    edit(tmp_path / "site")
    assert "other code (plug-in yard_wastage" in cli("run", study).stderr
    refused = cli("run", study, "-o", "new.zarr", "--reuse", "own.zarr")
    assert refused.returncode == 2 and "plug-in yard_wastage" in refused.stderr
    (tmp_path / "own.zarr/block-receipts/0").unlink()
    refused = cli("run", study)
    assert refused.returncode == 2 and "must not mix" in refused.stderr
    assert cli("run", study, "--fresh").returncode == 0
    assert json.loads(cli("query", "own.zarr", "--format", "json").stdout)[0]["beta"] == approx(4)


def test_an_edited_plugin_matters_only_to_studies_that_call_it(cli, plugged, tmp_path):
    study = plugged("3 - exponential_wastage(12, 10 * rate, 2, 15)")
    assert cli("run", study).returncode == 0
    edit(tmp_path / "site")
    assert "other code" not in cli("run", study).stderr


def test_calibration_warns_of_an_edited_plugin(cli, plugged, tmp_path):
    study = plugged("thickness - yard_wastage(12, rate)")
    with open(tmp_path / study, "a") as file:
        file.write('[parameters]\nthickness = 3\n[calibration]\ndesign = "thickness"\nrule = "k"\n')
        file.write("target_beta = 3\nfactors = { k = [1, 9] }\n")
    assert cli("run", study).returncode == 0
    assert "has changed" not in cli("calibrate", "own.zarr", "--format", "json").stdout
    edit(tmp_path / "site")
    found = json.loads(cli("calibrate", "own.zarr", "--format", "json").stdout)
    assert "plug-in yard_wastage has changed" in found["warnings"][0]


def test_a_worker_with_another_plugin_is_found_before_the_work_starts(cli, plugged, tmp_path):
    edit(shutil.copytree(tmp_path / "site", tmp_path / "theirs"))
    with Rig(tmp_path) as rig:
        address = rig.scheduler().address
        rig.workers(address, 1, env={"PYTHONPATH": str(tmp_path / "theirs")}, command=SWEEP)
        result = cli("run", plugged("3 - yard_wastage(12, rate)"), "--scheduler", address)
    assert result.returncode == 1 and "other code (plug-in yard_wastage" in result.stderr
    assert not (tmp_path / "own.zarr/block-receipts/0").exists()
