"""Real processes, children included, from which fork, fcntl, killpg and nice have been taken away."""

import signal
import sys
from pathlib import Path

import pytest

from tests.rig import RIGGED, Rig, files, gone, make, receipts, wait_for, write_study

BARE = {"PYTHONPATH": str(Path(__file__).with_name("bare"))}
SCRIPT = """
import os, sweep
from sweep.engine import planning
assert not hasattr(os, "fork")
print("the script ran")
planning.BLOCK_COST = 40
sweep.run("study.toml", "cube", workers=2)
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("undisturbed")
    make(path)
    return files(path)


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        write_study(tmp_path / "study.toml")
        yield rig


def test_a_script_with_no_guard_runs_once_and_gives_the_same_cube(rig, undisturbed):
    (rig.folder / "script.py").write_text(SCRIPT)
    script, seen = rig.start(sys.executable, "script.py", env=BARE), set()
    wait_for(lambda: script.poll() is not None or seen.update(rig.children(script)))
    assert (script.returncode, script.log.read_text()) == (0, "the script ran\n")
    assert files(rig.folder / "cube") == undisturbed
    assert len(seen) >= 4  # the cluster's first process, its scheduler and two workers
    wait_for(lambda: all(map(gone, seen)), 20)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_local_cluster_ends_with_its_client(rig, number):
    client = rig.start(*RIGGED, "run", "study.toml", "-o", "cube", "--workers", 1, env=BARE)
    members = wait_for(lambda: len(found := rig.children(client)) >= 4 and found, 60)
    client.send_signal(number)
    wait_for(lambda: all(map(gone, members)), 60)
    assert client.wait() != 0 and "Traceback" not in client.log.read_text()


def test_workers_are_replaced_and_end_with_their_parent(rig, undisturbed):
    address = rig.scheduler(env=BARE).address
    parent = rig.workers(address, 1, env=BARE)
    rig.set_faults(hold=8)
    client = rig.start(*RIGGED, "run", "study.toml", "-o", "cube", "--scheduler", address, env=BARE)
    [worker] = wait_for(lambda: receipts(rig.folder / "cube") and rig.held())
    ask = "import sys; from sweep.cube.presence import is_at_work; sys.exit(0 if is_at_work('cube') else 7)"
    assert rig.start(sys.executable, "-c", ask, env=BARE).wait() == 0
    worker.kill()
    rig.set_faults()
    assert client.wait() == 0, client.log.read_text()
    assert files(rig.folder / "cube") == undisturbed
    assert rig.start(sys.executable, "-c", ask, env=BARE).wait() == 7
    members = rig.children(parent)
    parent.kill()
    wait_for(lambda: all(map(gone, members)), 20)
