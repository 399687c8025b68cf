import json
import subprocess
import sys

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
