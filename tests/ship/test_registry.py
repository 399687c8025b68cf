import json
import subprocess
import sys

import pytest
from pytest import approx

import sweep
from sweep.formula.builtins import BUILTINS
from sweep.ship.registry import catalogue, functions


def test_formulas_and_python_have_the_same_functions():
    assert functions() == {
        name: getattr(sweep.ship, name) for name in sweep.ship.__all__ if name != "require"
    }
    assert len(set(sweep.ship.__all__)) == len(sweep.ship.__all__)
    assert not set(functions()) & set(BUILTINS)


def test_every_function_gives_units_range_and_source():
    assert [
        row["name"]
        for row in catalogue()
        if not all(row[key] for key in ("summary", "units", "range", "source"))
    ] == []


def test_the_registry_imports_nothing_slow():
    code = (
        "import sys, sweep.ship.registry as r; r.functions(); print({'scipy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_functions_command(cli):
    assert set(functions()) <= set(cli("functions").stdout.split())
    entry = cli("functions", "paik_wastage").stdout
    assert entry.startswith("paik_wastage(age, coefficient, coating_life, exponent, *, transition=0)\n")
    assert "Range: 0.3 <= exponent <= 1.5" in entry and "Source: Paik et al. (2003)" in entry
    rows = json.loads(cli("functions", "girder", "--format", "json").stdout)
    assert {row["topic"] for row in rows} == {"girder"}
    refused = cli("functions", "herzog_strenght")
    assert refused.returncode == 2 and "Did you mean 'herzog_strength'?" in refused.stderr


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
