"""Files as Windows treats them, simulated, and a disk that is really full."""

import builtins
import errno
import os
import shlex

import pytest

import sweep
from sweep import system
from sweep.cube.folder import Folder
from sweep.views import files as outputs
from tests.rig import RIGGED, STUDY, Rig, files, make, need_namespaces, write_study


def deny(monkeypatch, owner, name, times):
    """As Windows does while another program has the file open."""
    real, left = getattr(owner, name), iter(range(times))

    def denied(*args, **keywords):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(*args, **keywords)

    monkeypatch.setattr(owner, name, denied)


def test_a_file_that_is_open_elsewhere_for_a_moment(tmp_path, monkeypatch):
    store = Folder(str(tmp_path))
    deny(monkeypatch, os, "replace", 3)
    store.put("a/b", b"\r\n\x1a\n")
    deny(monkeypatch, builtins, "open", 3)
    assert store.get("a/b") == b"\r\n\x1a\n"
    deny(monkeypatch, os, "unlink", 3)
    store.remove("a/b")
    deny(monkeypatch, builtins, "open", 1)
    assert store.get("a") is None and store.names("a") == []


def test_a_table_that_stays_open_in_a_spreadsheet_is_kept(tmp_path, monkeypatch):
    (path := tmp_path / "beta.csv").write_text("old")
    monkeypatch.setattr(system, "_PAUSES", [0])
    deny(monkeypatch, os, "replace", 99)
    with pytest.raises(sweep.RunError, match="Close it in any program that has it open"):
        outputs.write(path, b"new")
    assert files(tmp_path) == {"beta.csv": b"old"}


@pytest.mark.parametrize(
    ("path", "long"),
    [
        (r"C:\cubes\a.zarr\beta/c/0", r"\\?\C:\cubes\a.zarr\beta\c\0"),
        (r"\\yard\share\a.zarr\beta/c", r"\\?\UNC\yard\share\a.zarr\beta\c"),
        (r"\\?\C:\a.zarr\beta/c", r"\\?\C:\a.zarr\beta\c"),
        ("/cubes/a.zarr/beta/c", "/cubes/a.zarr/beta/c"),
        ("//cubes/a.zarr/beta/c", "//cubes/a.zarr/beta/c"),
    ],
)
def test_long_paths(path, long):
    assert system.long_path(path) == long


def test_names_that_windows_cannot_store(monkeypatch):
    assert all(map(system.unportable, ["aux", "NUL.csv", "com1", "Lpt9.tar.gz", "C:x", "a?", "end.", "end "]))
    assert not any(map(system.unportable, ["auxiliary", "com10", "cone.csv", "..", "a b.csv", "très"]))
    assert outputs.check_output("aux.csv", [".csv"])
    monkeypatch.setattr(os, "devnull", "nul")
    with pytest.raises(sweep.InputError, match="Windows cannot store"):
        outputs.check_output("aux.csv", [".csv"])
    with pytest.raises(sweep.InputError, match="Windows cannot store"):
        sweep.run(STUDY, "con.zarr")


def test_a_path_is_quoted_for_the_shell_at_hand(monkeypatch):
    assert system.quoted("my cubes/a.zarr") == "'my cubes/a.zarr'"
    with monkeypatch.context() as patch:
        patch.setattr(os, "sep", "\\")
        words = system.quoted(r"C:\cubes\a.zarr"), system.quoted(r"my cubes\a.zarr")
    assert words == (r"C:\cubes\a.zarr", r'"my cubes\a.zarr"')


def test_a_legacy_code_page_garbles_neither_results_nor_errors(tmp_path):
    make(tmp_path / "cube")
    legacy = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "LC_ALL": "C"}
    with Rig(tmp_path) as rig:
        rows = rig.start(*RIGGED, "query", "cube", "--where", "load=1", "--format", "csv", env=legacy)
        error = rig.start(*RIGGED, "query", "cube", "--where", "upkeep=absent", env=legacy)
        assert (rows.wait(), error.wait()) == (0, 2)
    assert "良" in rows.log.read_text("utf-8") and "très bon" in error.log.read_text("utf-8")


def test_fresh_on_a_full_disk(tmp_path):
    need_namespaces("-rm")
    make(tmp_path / "old")
    make(tmp_path / "new", lean := {**STUDY, "analysis": {"keep": []}})
    write_study(tmp_path / "lean.toml", lean)
    (tmp_path / "disk").mkdir()
    script = f"""
        mount -t tmpfs -o size=8m tmpfs disk && cp -r old disk/cube
        cat /dev/zero > disk/ballast
        {shlex.join(RIGGED)} run lean.toml -o disk/cube --fresh && cp -r disk/cube cube
    """
    with Rig(tmp_path) as rig:
        shell = rig.start("unshare", "-rm", "sh", "-c", script)
        assert shell.wait() == 0, shell.log.read_text()
    assert "No space left" in shell.log.read_text() and files(tmp_path / "cube") == files(tmp_path / "new")
