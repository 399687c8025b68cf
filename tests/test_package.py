"""The package as a whole: what it exports, which way its imports point, and its wheel."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import xarray as xr
from hatchling.builders.wheel import WheelBuilder

import sweep

ROOT = Path(__file__).parent.parent
LAYERS = ["formula", "reliability", "ship", "study", "cube", "engine", "analysis", "views", "service", "cli"]


def imports():
    """Each layer with each module that it imports, wherever in a file that happens."""
    for layer in LAYERS:
        for path in (ROOT / "sweep" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom):
                    yield path, layer, (node.module or "").split(".")
                elif isinstance(node, ast.Import):
                    yield from ((path, layer, alias.name.split(".")) for alias in node.names)


def test_imports_point_one_way():
    wrong = [
        (path.name, module)
        for path, layer, module in imports()
        if module[0] == "sweep" and set(module[1:2]) & set(LAYERS[LAYERS.index(layer) + 1 :])
    ]
    assert wrong == []


def test_zarr_and_distributed_each_have_one_user():
    assert {layer for _, layer, module in imports() if module[0] in ("zarr", "numcodecs")} == {"cube"}
    assert {layer for _, layer, module in imports() if module[0] == "distributed"} == {"engine"}


def test_the_released_names_are_all_there():
    released = (
        "InputError RunError SweepError ship Study load studies check run open status query calibrate "
        "sensitivity crosscheck schedule fit plot report"
    )
    assert sorted(sweep.__all__) == sorted(released.split())
    assert all(callable(getattr(sweep, name)) for name in sweep.__all__ if name != "ship")


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sweep", "--help"], capture_output=True, text=True
    )
    assert "calibrate" in done.stdout
    assert "numpy" not in done.stderr


def test_the_wheel_runs_fleet_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = set(archive.namelist())
    data = [p.relative_to(ROOT) for p in (ROOT / "sweep").rglob("*.*") if "__pycache__" not in p.parts]
    assert {*map(str, data), *(f"sweep/studies/{p.name}" for p in (ROOT / "studies").iterdir())} <= packed
    script = "import sweep; print(sweep.__file__); sweep.run('fleet')"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    status = xr.open_zarr(tmp_path / "fleet.zarr")["status"].values
    assert status.size > 1_000_000
    assert (status == 1).all()
