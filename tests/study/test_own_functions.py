"""Python functions given to `load`, from a script's __main__ as from a notebook."""

import functools
import json
import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.interpolate import UnivariateSpline

import sweep
from sweep.errors import InputError
from sweep.study.function_fingerprint import fingerprint
from sweep.study.stored import stored_study
from sweep.views.study_text import study_text
from tests.rig import SWEEP, Rig
from tests.support import solve

STUDY = {
    "name": "own",
    "axes": {"size": [4, 5]},
    "parameters": {"z": "size"},
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"g": "z - demand(x)"},
    "calibration": {"design": "z", "rule": "k", "factors": {"k": [1, 9]}, "target_beta": 3},
}
NOTEBOOK = f"""
import json, math, sweep, yard
STUDY = {STUDY!r}
class Model:
    def __call__(self, x):
        return math.fsum([x, 0]) * SECRET_SLOPE
SECRET_SLOPE = 2
def make(offset, model=Model()):
    return lambda x: yard.same(model(x)) + offset
functions = {{"demand": make(1)}}
"""


def notebook(folder, code):
    """What the code prints, as JSON. Its module `yard` is on no worker's path."""
    (folder / "private").mkdir(exist_ok=True)
    (folder / "private/yard.py").write_text("def same(x):\n    return x\n")
    script = f"import sys; sys.path.append('private'); import yard; sys.path.pop()\n{NOTEBOOK}\n{code}"
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_from_a_notebook_to_a_cluster_and_back(cli, tmp_path):
    with Rig(tmp_path) as rig:
        address = rig.scheduler().address
        rig.workers(address, 1, command=SWEEP)
        beta, k = notebook(
            tmp_path,
            f"cube = sweep.run(sweep.load(STUDY, functions=functions), scheduler={address!r})\n"
            f"k = sweep.calibrate(cube, scheduler={address!r}).factors['k']\n"
            "print(json.dumps([cube.beta.values.ravel().tolist(), k]))",
        )
    assert beta == approx([1.5, 2], abs=1e-5) and k == approx(7, abs=1e-3)
    stored = b"".join(path.read_bytes() for path in (tmp_path / "own.zarr").rglob("*") if path.is_file())
    assert b"SECRET" not in stored and b"fsum" not in stored and b"cloudpickle" not in stored

    # This process has never had the function.
    cube = sweep.open(tmp_path / "own.zarr")
    assert list(json.loads(cube.attrs["study"])["functions"]) == ["demand"]
    assert sweep.query(cube).beta.values.ravel() == approx(beta)
    sweep.plot(cube, output=tmp_path / "beta.png")
    sweep.report(cube, output=tmp_path / "report.html")
    assert "demand" in (tmp_path / "report.html").read_text()
    for work in (
        sweep.calibrate,
        sweep.crosscheck,
        lambda _: sweep.run(json.loads(cube.attrs["study"]), tmp_path / "b.zarr"),
    ):
        with pytest.raises(InputError, match=r"needs the Python function demand\(\)"):
            work(cube)
    with pytest.raises(InputError, match="not the function that the cube was made with"):
        sweep.open(cube, functions={"demand": lambda x: 2 * x + 1})

    again = "print(sweep.calibrate(sweep.open('own.zarr', functions=functions)).factors['k'])"
    assert notebook(tmp_path, again) == approx(7, abs=1e-3)


def test_a_stored_study_builds_without_its_function_wherever_that_is_called():
    study = STUDY | {
        "parameters": {"z": "size", "a": "demand() + demand(2)", "b": "quantile(demand(x) * x, 0.9)"},
        "calibration": STUDY["calibration"] | {"rule": "demand(k) + size", "adopt": {"k": 2}},
        "functions": {"demand": "0123456789abcdef"},
    }
    assert stored_study(json.dumps(study)).parameters["b"].value.op != "constant"


def sloped(slope):
    return lambda x: math.fsum([x]) * slope


def test_resuming_and_reuse_notice_a_changed_function(tmp_path):
    old, new = (sweep.load(STUDY, functions={"demand": sloped(slope)}) for slope in (2, 4))
    sweep.run(old, tmp_path / "a.zarr")
    assert sweep.load(STUDY, functions={"demand": sloped(2)}).digest == old.digest != new.digest
    with pytest.raises(InputError, match="has changed"):
        sweep.run(new, tmp_path / "a.zarr")
    with pytest.raises(InputError, match="reuse"):
        sweep.run(new, tmp_path / "b.zarr", reuse=tmp_path / "a.zarr")
    wider = sweep.load(old, set={"axes.size": [4, 5, 6]})
    assert sweep.run(wider, tmp_path / "c.zarr", reuse=tmp_path / "a.zarr").beta.values.ravel() == approx(
        [2, 2.5, 3]
    )


def test_a_study_keeps_the_function_as_it_was_when_loaded(tmp_path):
    class Settings:
        slope = 2.5

        def read(self):
            return self.slope

    calls, read = [], Settings.read

    def demand(x):
        calls.append(x)
        return math.fsum([x]) * Settings().read()

    study = sweep.load(STUDY, functions={"demand": demand})
    assert sweep.run(study, tmp_path / "a.zarr").beta.values.ravel() == approx([1.6, 2]) and calls
    Settings.slope = 1
    for same in (study, pickle.loads(pickle.dumps(study))):
        assert sweep.run(same, tmp_path / "a.zarr", fresh=True).beta.values.ravel() == approx([1.6, 2])
    assert Settings.read is read and Settings.slope == 1


def defined(source, **names):
    scope = {"__name__": "__main__", "np": np, "functools": functools, **names}
    exec(source, scope)
    return fingerprint(scope["f"])[0]


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda x: x * {}",
        "k = {}\ndef f(x): return x * k",
        "def f(x, *, k={}): return x * k",
        "def g(x): return x * {}\ndef f(x): return sum(g(y) for y in [x])",
        "k = np.full(2000, 1.0); k[1000] = {}\ndef f(x): return x * k[1000]",
        "k = dict(a=[1, {{{}}}])\ndef f(x): return x * max(k['a'][1])",
        "f = functools.partial(np.multiply, {})",
        "f = np.vectorize(lambda x: x * {})",
        "f = functools.cache(lambda x: x * {})",
        "f = np.poly1d([{}, 0])",
        "t = pd.DataFrame(dict(a=[1, {}]))\ndef f(x): return x * t.a[1]",
        "class M:\n  @property\n  def k(self): return {}\n  def at(self, x): return x * self.k\nf = M().at",
        "s = UnivariateSpline(range(9), [{}] * 9)\ndef f(x): return s(x)",
        "d = stats.norm({}); np.random.seed()\ndef f(x): return d.cdf(x)",
        "def f(x): return x if x < {} else f(x - 1)",
    ],
)
def test_a_fingerprint_follows_all_that_a_function_reads(source):
    marks = [
        defined(before + source.format(k), pd=pd, stats=stats, UnivariateSpline=UnivariateSpline)
        for before, k in [("", 2), ("\n\nother = 1\n", 2), ("", 3)]
    ]
    assert marks[0] == marks[1] != marks[2]


def test_ones_own_function_comes_before_a_later_one_of_ours():
    study = STUDY | {"limit_states": {"g": "z - quantile(x) - gamma(x)"}}
    loaded = sweep.load(study, functions={"quantile": lambda x: x, "gamma": np.positive, "unused": abs})
    assert list(loaded.document["functions"]) == ["gamma", "quantile"]
    assert solve(loaded)["beta"].ravel() == approx([2, 2.5])


def test_refusals(tmp_path):
    lock = threading.Lock()
    for functions, words in [
        ([abs], "with its name"),
        ({"demand": 3.0}, "not a function"),
        ({"sqrt": abs}, "another name"),
        ({"my demand": abs}, "cannot spell"),
        ({"demand": lambda x: x * lock.locked()}, "functions.demand: .*cannot be copied"),
        ({"demand": lambda x, y: x}, r"Write demand\(x, y\)"),
    ]:
        with pytest.raises(InputError, match=words):
            sweep.load(STUDY, functions=functions)
    document = sweep.load(STUDY, functions={"demand": abs}).document
    (tmp_path / "own.toml").write_text(study_text(document))
    assert sweep.load(tmp_path / "own.toml", functions={"demand": abs}).digest == sweep.load(document).digest
    (tmp_path / "own.toml").write_text(f'[functions]\ndemand = "{document["functions"]["demand"]}"\n')
    with pytest.raises(InputError, match="a file cannot hold Python functions"):  # so the service takes none
        sweep.load(tmp_path / "own.toml")


def test_a_word_arrives_as_a_string():
    def demand(kind, x, grade="A"):
        return {"tanker": 2, "bulker": 1}[kind] * math.fsum([x]) + len(grade) - 1  # and cannot be traced

    study = {
        "axes": {"ship": {"levels": {"a": {"kind": "'tanker'"}, "b": {"kind": "'bulker'"}}}},
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "9 - demand(kind, x, grade='AH36')"},
    }
    assert solve(sweep.load(study, functions={"demand": demand}))["beta"].ravel() == approx([3, 6])


@pytest.mark.parametrize("of", [lambda x: np.linalg.norm([x, 0 * x]), lambda x: np.max([x, x - 1]), np.mean])
def test_a_function_that_mixes_an_arrays_points_is_called_on_each_alone(of):
    study = {
        "axes": {"a": [7, 8]},
        "variables": {"x": {"distribution": "normal", "mean": 4, "std": 1}},
        "limit_states": {"g": "margin(a, x)"},
    }
    got = solve(sweep.load(study, functions={"margin": lambda a, x: a - of(x)}))
    assert got["beta"].ravel() == approx([3, 4]) and (got["status"] == 1).all()
