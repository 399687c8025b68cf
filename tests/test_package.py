"""The package as a whole: what it exports, which way its imports point, and its wheel."""

import ast
import functools
import graphlib
import inspect
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xarray as xr
from hatchling.builders.wheel import WheelBuilder

import sweep

ROOT = Path(__file__).parent.parent
LAYERS = [
    "formula",
    "reliability",
    "tables",
    "ship",
    "study",
    "cube",
    "engine",
    "analysis",
    "views",
    "service",
    "cli",
]


@functools.cache
def nodes(path):
    """The import statements of a file, wherever they stand."""
    tree = ast.parse(path.read_text("utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]


def imports():
    """Each layer with each module that it imports."""
    for layer in LAYERS:
        for path in (ROOT / "sweep" / layer).rglob("*.py"):
            for node in nodes(path):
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


def test_no_modules_import_each_other_in_a_circle():
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in (ROOT / "sweep").rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    del paths["sweep"]  # it loads the public names only when they are used

    def needs(path):
        for node in nodes(path):
            if isinstance(node, ast.ImportFrom):
                inner = [f"{node.module}.{alias.name}" for alias in node.names]
                yield from (name if name in paths else node.module for name in inner)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)

    graph = {name: set(needs(path)) & paths.keys() for name, path in paths.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(paths)  # a circle raises CycleError


def test_zarr_and_distributed_each_have_one_user():
    assert {layer for _, layer, module in imports() if module[0] in ("zarr", "numcodecs")} == {"cube"}
    assert {layer for _, layer, module in imports() if module[0] == "distributed"} == {"engine"}
    users = {path for path, _, module in imports() if module[0] in ("dask", "distributed")}
    assert not [path for path in users if "solving" in path.parts]


def test_the_released_names_are_all_there():
    released = (
        "InputError RunError SweepError ship Study load studies check run open status query calibrate "
        "sensitivity crosscheck schedule fit plot report compare factors rank section"
    )
    assert sorted(sweep.__all__) == sorted(released.split())
    assert all(callable(getattr(sweep, name)) for name in sweep.__all__ if name != "ship")


@pytest.mark.parametrize("name", [name for name in sweep.__all__ if name.islower() and name != "ship"])
def test_public_functions_explain_themselves(name):
    function = getattr(sweep, name)
    text, parameters = inspect.getdoc(function), inspect.signature(function).parameters
    arguments = text.partition("Args:")[2].partition("Returns:")[0]
    assert re.findall(r"^    (\w+):", arguments, re.MULTILINE) == list(parameters)
    assert f"sweep.{name}(" in text.partition("Example:")[2]
    assert not [key for key, one in parameters.items() if str(one.annotation) in ("Any", "typing.Any")]


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sweep", "--help"], capture_output=True, text=True
    )
    assert "calibrate" in done.stdout
    assert "numpy" not in done.stderr


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder in which the wheel is unpacked, as pip would."""
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_a_type_checker_sees_the_installed_interface(site, tmp_path):
    right = ["import sweep", "from sweep import ship", "cube = sweep.run(sweep.load('abs-rule'), workers=2)"]
    right += ["factor: float = sweep.calibrate(cube).factors['gamma_w']", "sweep.ship.wave_coefficient(200)"]
    right += [f"sweep.{name}" for name in sweep.__all__] + [f"ship.{name}" for name in sweep.ship.__all__]
    wrong = ["sweep.rnu", "sweep.run(3)", "sweep.check('a').case", "ship.wave_coefficient(lenght=1)"]
    wrong += ["ship.deck_modulus(3.0)"]
    (tmp_path / "script.py").write_text("\n".join(right + wrong))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "script.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    lines = {int(line) for line in re.findall(r"^script.py:(\d+): error", done.stdout, re.MULTILINE)}
    assert lines == {len(right) + 1 + line for line in range(len(wrong))}, done.stdout + done.stderr


def test_the_wheel_runs_fleet_outside_the_checkout(site, tmp_path):
    packed = {str(path.relative_to(site)) for path in site.rglob("*")}
    data = [p.relative_to(ROOT) for p in (ROOT / "sweep").rglob("*.*") if "__pycache__" not in p.parts]
    assert {*map(str, data), *(f"sweep/studies/{p.name}" for p in (ROOT / "studies").iterdir())} <= packed
    script = "import sweep; print(sweep.__file__); sweep.run('fleet')"
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    status = xr.open_zarr(tmp_path / "fleet.zarr")["status"].values
    assert status.size > 1_000_000
    assert (status == 1).all()
