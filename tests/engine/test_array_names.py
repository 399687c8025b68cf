import os

import pytest

import sweep
from sweep import system
from sweep.engine.array_names import folds_case


def study(first, second, keep=()):
    return {
        "name": "names",
        "axes": {first: [1, 2], second: [3, 4]},
        "parameters": dict.fromkeys(keep, 1),
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": f"{first} + {second} - u"},
        "analysis": {"keep": list(keep)},
    }


CLASHES = [study("T", "t"), study("Beta", "t"), study("a", "t", ["T"]), study("Ω", "ω")]


@pytest.fixture
def folding(monkeypatch):
    """A disk that finds a file by any case of its name."""

    def exists(path):
        folder, name = os.path.split(path)
        return os.path.isdir(folder) and name.casefold() in {entry.casefold() for entry in os.listdir(folder)}

    monkeypatch.setattr(os.path, "exists", exists)


@pytest.mark.parametrize("source", CLASHES)
def test_names_that_differ_by_case_are_refused_where_the_disk_folds_it(tmp_path, folding, source):
    with pytest.raises(sweep.InputError, match="differs only by case"):
        sweep.run(source, tmp_path / "new" / "cube")
    assert not list(tmp_path.iterdir())


def test_elsewhere_they_run_with_a_warning(tmp_path, caplog):
    (tmp_path / "a").touch()
    if (tmp_path / "A").exists():
        pytest.skip("this disk folds case")
    assert not folds_case(str(tmp_path))
    cube = sweep.run(CLASHES[0], tmp_path / "cube")
    assert (cube["T"].values.tolist(), cube["t"].values.tolist()) == ([1, 2], [3, 4])
    assert "'t' differs only by case from 'T'" in caplog.text


def test_a_device_of_windows_is_refused_there(tmp_path, caplog, monkeypatch):
    sweep.check(study("aux", "t"))
    assert "'aux' is that of a device" in caplog.text
    monkeypatch.setattr(system, "reserves_names", lambda: True)
    with pytest.raises(sweep.InputError, match="device"):
        sweep.run(study("aux", "t"), tmp_path / "cube")
