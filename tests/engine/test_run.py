"""Running, resuming, replacing and reusing, and the local cluster."""

import collections
import copy
import json
import shutil
import subprocess
import sys
import textwrap
import threading

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import sweep
from sweep.cube import creation
from sweep.engine.cluster.connection import Cluster, connect
from tests import support
from tests.rig import (
    CASES,
    RIGGED,
    STUDY,
    Rig,
    exact_beta,
    files,
    flip_bit,
    gone,
    listening,
    make,
    need_namespaces,
    other_code,
    receipts,
    wait_for,
    write_study,
)

OTHER = {**STUDY, "limit_states": {"single": "r - 3 * s"}, "analysis": {}}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("undisturbed") / "cube"
    make(path)
    return path


@pytest.fixture
def cube(undisturbed, tmp_path):
    return shutil.copytree(undisturbed, tmp_path / "cube")


def test_a_small_study_starts_no_cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Cluster, "launch", lambda *_: pytest.fail("started a cluster"))
    np.testing.assert_allclose(sweep.run(STUDY).beta, exact_beta(), atol=1e-6)
    assert (tmp_path / "margin.zarr/zarr.json").exists()


def test_a_cancelled_run_resumes_with_the_rest(tmp_path, undisturbed):
    cancel, reports = threading.Event(), []
    with pytest.raises(sweep.RunError, match="Stopped.\nFinished blocks are kept"):
        make(tmp_path, cancel=cancel, progress=lambda done, total: done > 100 and cancel.set())
    done = sweep.status(tmp_path).cases_done
    assert 100 < done < 150
    assert make(tmp_path, progress=lambda *report: reports.append(report)).solved == CASES - done
    assert reports[0] == (done, CASES) and reports[-1] == (CASES, CASES) and reports == sorted(reports)
    assert files(tmp_path) == files(undisturbed)


def test_a_different_study_is_refused_until_fresh(cube, undisturbed, tmp_path):
    with pytest.raises(sweep.InputError, match="different study.*--fresh"):
        make(cube, OTHER)
    assert files(cube) == files(undisturbed)
    (cube / "notes.txt").write_text("mine")
    make(cube, OTHER, fresh=True)
    make(tmp_path / "new", OTHER)
    assert files(cube) == {**files(tmp_path / "new"), "notes.txt": b"mine"}


def test_of_two_studies_that_both_find_the_place_empty_one_is_refused(cube, undisturbed, monkeypatch):
    monkeypatch.setattr(creation, "owner", lambda store: None)  # as it was a moment ago
    with pytest.raises(sweep.InputError, match="another study has just taken"):
        make(cube, OTHER)
    assert make(cube).solved == 0 and files(cube) == files(undisturbed)


def test_a_new_description_keeps_the_blocks(cube):
    assert make(cube, {**STUDY, "description": "Revised."}).solved == 0
    assert sweep.open(cube).attrs["description"] == "Revised."


@pytest.mark.parametrize("place", ["folder", "folder/thesis.txt", "other.zarr"])
def test_fresh_replaces_nothing_but_a_cube(tmp_path, place):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/thesis.txt").write_text("years of work")
    xr.Dataset({"beta": ("x", [1.0])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = files(tmp_path)
    with pytest.raises(sweep.InputError, match="-o"):
        make(tmp_path / place, fresh=True)
    assert files(tmp_path) == before


def test_other_code_opens_a_cube_but_adds_nothing_to_it(cube, tmp_path):
    with Rig(tmp_path) as rig:
        environment, study = other_code(tmp_path / "code"), write_study(tmp_path / "study.toml")

        def run(*options):
            process = rig.start(*RIGGED, "run", study, *options, env=environment)
            return process.wait(), "with other code" in process.log.read_text()

        assert run("-o", cube) == (0, True)
        assert run("-o", "new", "--reuse", cube) == (2, True)
        (cube / "block-receipts/3").unlink()
        before = files(cube)
        assert run("-o", cube) == (2, True) and files(cube) == before


def test_a_run_that_cannot_fit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: collections.namedtuple("Usage", "free")(2000))
    with pytest.raises(sweep.InputError, match=r"needs about \d.* kB, and the disk has 2.0 kB"):
        make(tmp_path / "cube")
    assert not (tmp_path / "cube").exists()


@pytest.mark.parametrize(
    ("harm", "cure", "words"),
    [
        ("cat /dev/zero > disk/ballast", "rm disk/ballast", "No space left on device. Free some space"),
        ("mount -o remount,ro disk", "mount -o remount,rw disk", "Read-only file system. Make the folder"),
    ],
)
def test_a_full_or_read_only_disk_keeps_the_finished_blocks(tmp_path, undisturbed, harm, cure, words):
    need_namespaces("-rm")
    (tmp_path / "disk").mkdir()
    write_study(tmp_path / "study.toml")
    run = " ".join([*RIGGED, "run study.toml -o disk/cube"])
    script = f"""
        mount -t tmpfs -o size=8m tmpfs disk
        {run} &
        until [ -e held-* ]; do sleep 0.02; done
        {harm}
        echo {{}} > lifted && mv lifted rig.json
        wait $!; echo "exit $?"
        {cure}
        {run} && cp -r disk/cube cube
    """
    with Rig(tmp_path) as rig:
        rig.set_faults(hold=8)
        shell = rig.start("unshare", "-rm", "sh", "-c", script)
        assert shell.wait() == 0
    log = shell.log.read_text()
    assert words in log and "exit 1" in log and "were there already" in log and "Traceback" not in log
    assert files(tmp_path / "cube") == files(undisturbed)


def grown(study):
    study = copy.deepcopy(study)
    study["axes"]["strength"] = {"values": [9, *range(10, 20), 19.5, *range(20, 27), 30], "units": "MN m"}
    study["axes"]["upkeep"]["levels"] = {"new": {"loss": 3}, **study["axes"]["upkeep"]["levels"]}
    return study


def test_reuse_solves_only_the_new_cases(undisturbed, tmp_path):
    summary = make(tmp_path / "grown", grown(STUDY), reuse=undisturbed)
    assert (summary.reused, summary.solved) == (CASES, 20 * 9 * 4 - CASES)
    make(tmp_path / "direct", grown(STUDY))
    assert files(tmp_path / "grown") == files(tmp_path / "direct")


def test_reuse_of_a_ship_study_equals_a_direct_run(tmp_path):
    def study(lengths):
        return sweep.load(support.CASES / "ageing.toml", set={"axes.length": lengths})

    old = make(tmp_path / "old", study([150, 300]))
    assert make(tmp_path / "grown", study([150, 220, 300]), reuse=tmp_path / "old").reused == old.cases
    make(tmp_path / "direct", study([150, 220, 300]))
    assert files(tmp_path / "grown") == files(tmp_path / "direct")


def test_reuse_solves_anew_along_an_axis_whose_cases_belong_together(tmp_path, caplog):
    def study(ages):
        limit_states = {"lifetime": {"crossing_rate": "rate", "over": "age"}}
        variables = {"rate": {"distribution": "gamma", "mean": 0.01, "cov": 1}}
        return {"name": "life", "axes": {"age": ages}, "variables": variables, "limit_states": limit_states}

    make(tmp_path / "old", study([5, 10]))
    assert make(tmp_path / "new", study([5, 10, 20]), reuse=tmp_path / "old").reused == 0
    assert "the axis age has changed" in caplog.text
    assert sweep.open(tmp_path / "new").pf[-1].item() == pytest.approx(1 - 1 / 1.2, rel=0.1)


def test_reuse_takes_nothing_changed_pending_or_damaged(cube, tmp_path):
    study = copy.deepcopy(STUDY)
    study["axes"]["upkeep"]["levels"]["poor"] = {"loss": 5}
    (cube / "block-receipts/5").unlink()
    flip_bit(cube / "alpha/c/0/0/0/0/0")
    assert 0 < make(tmp_path / "new", study, reuse=cube).reused < CASES * 2 / 3
    make(tmp_path / "direct", study)
    assert files(tmp_path / "new") == files(tmp_path / "direct")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameters": {"net": "strength - 2 * loss"}}, r"differs in \[parameters\]"),
        ({"limit_states": {"double": "r - 2 * s", "single": "r - s"}}, r"differs in \[limit_states\]"),
        ({"axes": dict(reversed(STUDY["axes"].items()))}, "other axes"),
    ],
)
def test_reuse_refuses_another_study(undisturbed, tmp_path, change, words):
    with pytest.raises(sweep.InputError, match=words):
        make(tmp_path / "new", {**STUDY, **change}, reuse=undisturbed)
    assert not (tmp_path / "new").exists()


def test_reuse_never_replaces_its_source(cube, undisturbed):
    with pytest.raises(sweep.InputError, match="needs a new cube"):
        make(cube, grown(STUDY), reuse=cube, fresh=True)
    assert files(cube) == files(undisturbed)


def test_runs_share_a_local_cluster_that_is_on_loopback_and_ends_with_them(tmp_path, undisturbed):
    before = set(psutil.Process().children(recursive=True))
    with connect(workers=3) as cluster:
        make(tmp_path / "first", client=cluster)
        members = set(psutil.Process().children(recursive=True)) - before
        assert (
            make(tmp_path / "grown", grown(STUDY), client=cluster, reuse=tmp_path / "first").reused == CASES
        )
        assert len(members) == 5 and listening(*members) == {"127.0.0.1"}
        heavy = cluster.client().run(eval, "{'pandas', 'xarray', 'zarr'} & set(__import__('sys').modules)")
        assert list(heavy.values()) == [set()] * 3
    assert all(map(gone, members)) and files(tmp_path / "first") == files(undisturbed)


def test_the_callers_own_client_is_used_and_left_open(tmp_path, undisturbed):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    options = {"n_workers": 1, "threads_per_worker": 3, "processes": False, "protocol": "tcp://"}
    with LocalCluster(**loopback, **options) as cluster, Client(cluster) as client:
        make(tmp_path, client=client)
        assert client.submit(abs, -1).result() == 1
    assert files(tmp_path) == files(undisturbed)


def test_a_script_needs_no_main_guard_and_may_have_an_event_loop_running(tmp_path):
    """A notebook runs each cell inside an event loop."""
    script = f"""
        import asyncio, sweep
        print("once")
        async def cell():
            print(float(sweep.run({STUDY!r}, workers=2).beta.max()))
        asyncio.run(cell())
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script), "utf-8")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    once, beta = done.stdout.split()
    assert once == "once" and float(beta) == pytest.approx(5)


def test_a_kill_after_any_step_of_writing_loses_nothing(tmp_path):
    """Kill a process at each change to the folder in turn, while it creates a cube or replaces another."""
    study = {**OTHER, "axes": {**STUDY["axes"], "strength": [10, 11]}, "analysis": {"keep": []}}
    old = {**study, "limit_states": {"old": "r - s"}, "analysis": {"keep": ["net"]}}
    script = """
        import itertools, json, os, shutil, signal, sys
        from sweep.engine import planning
        from sweep.engine import run

        planning.BLOCK_COST = 40
        study, old = json.loads(sys.argv[1])
        run.execute(old, "old"), run.execute(study, "undisturbed")
        for fresh in (False, True):
            for step in itertools.count():
                cube = f"killed-{fresh}-{step}"
                if fresh:
                    shutil.copytree("old", cube)
                if not os.fork():
                    steps, changes = itertools.count(), ("os.rename", "os.link", "os.remove", "os.rmdir")
                    def hook(event, arguments):
                        if event in changes and next(steps) == step:
                            os.kill(os.getpid(), signal.SIGKILL)
                    sys.addaudithook(hook)
                    run.execute(study, cube, fresh=fresh)
                    os._exit(0)
                if os.wait()[1] != signal.SIGKILL:
                    break
    """
    subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script), json.dumps([study, old])], cwd=tmp_path, check=True
    )
    killed = list(tmp_path.glob("killed-*"))
    assert len(killed) > 60
    for cube in killed:
        claim = cube / "block-receipts/claim"
        untouched = (
            claim.exists() and claim.read_bytes() == (tmp_path / "old/block-receipts/claim").read_bytes()
        )
        make(cube, study, fresh=untouched)
        assert files(cube) == files(tmp_path / "undisturbed"), cube


def test_kill_9_of_the_command_leaves_no_process_and_resumes_on_other_workers(tmp_path, cli):
    """With blocks of the real size, and the real local cluster."""
    axes = {**STUDY["axes"], "strength": {"start": 10, "stop": 26, "count": 1500}}
    axes["load"] = {"start": 1, "stop": 9, "count": 1000}
    study = write_study(tmp_path / "study.toml", {**STUDY, "axes": axes, "analysis": {"keep": []}})
    cube = tmp_path / "margin.zarr"
    with Rig(tmp_path) as rig:
        for moment in (lambda: cube.exists(), lambda: len(receipts(cube)) >= 2):
            process = rig.start(sys.executable, "-m", "sweep", "run", study, "--workers", 2)
            wait_for(moment)
            members = rig.children(process)
            process.kill()
            wait_for(lambda members=members: all(map(gone, members)))
            assert members and "Traceback" not in process.log.read_text()
    assert cli("run", study, "--workers", 3).returncode == 0
    assert cli("run", study, "-o", "undisturbed", "--workers", 1).returncode == 0
    assert files(cube) == files(tmp_path / "undisturbed")
