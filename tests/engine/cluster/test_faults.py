"""Faults on a real cluster. Each ends in the cube of an undisturbed run, or in a clear error."""

import signal

import psutil
import pytest

import sweep
from sweep.engine.cluster import connection as clusters
from tests.rig import (
    RIGGED,
    STUDY,
    SWEEP,
    Rig,
    files,
    free_port,
    gone,
    listening,
    make,
    need_namespaces,
    other_code,
    receipts,
    wait_for,
    write_study,
)

HALF = 8  # of the first axis


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("undisturbed")
    make(path)
    return files(path)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """A scheduler with two workers, which are replaced when they die."""
    with Rig(tmp_path_factory.mktemp("shared")) as rig:
        rig.scheduler_process = rig.scheduler()
        rig.address = rig.scheduler_process.address
        rig.supervisor = rig.workers(rig.address, 2)
        yield rig


@pytest.fixture
def cluster(shared):
    yield shared
    shared.set_faults()


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def cube(tmp_path):
    return tmp_path / "cube"


def half_way(rig, cluster, cube, address):
    """Begin a run, and return when workers are stuck in the second half of it."""
    cluster.set_faults(hold=HALF)
    run = rig.run_in_thread(cube, scheduler=address)
    wait_for(lambda: (run.done() and run.result()) or (cluster.held() and receipts(cube)))
    return run


def test_everything_listens_on_loopback(cluster):
    members = [psutil.Process(cluster.scheduler_process.pid), *cluster.children(cluster.supervisor)]
    assert listening(*members) == {"127.0.0.1"}


def test_a_worker_killed(rig, cluster, cube, undisturbed):
    run = half_way(rig, cluster, cube, cluster.address)
    cluster.held()[0].kill()
    cluster.set_faults()
    assert run.result().complete and files(cube) == undisturbed


def test_a_worker_frozen(rig, cluster, cube, undisturbed):
    run = half_way(rig, cluster, cube, cluster.address)
    frozen = cluster.held()[0]
    frozen.suspend()
    rig.callback(frozen.kill)
    cluster.set_faults()
    assert run.result().complete and files(cube) == undisturbed


def test_a_block_that_raises_and_one_that_kills_are_reported_while_the_rest_finishes(
    cluster, cube, tmp_path, undisturbed
):
    blocks = make(tmp_path / "sizes").blocks
    extents = sweep.open(tmp_path / "sizes").beta.encoding["preferred_chunks"]
    cluster.set_faults(**{"raise": [0, 0, 0], "kill": [0, extents["load"], 0]})
    with pytest.raises(sweep.RunError, match=f"2 of {blocks} blocks failed") as caught:
        make(cube, scheduler=cluster.address)
    assert caught.match(r"block 0 \(strength=10.*upkeep=poor.*\): ZeroDivisionError: rigged")
    assert caught.match(r"block \d+ .*: its worker died 4 times")
    assert len(receipts(cube)) == blocks - 2
    cluster.set_faults()
    make(cube, scheduler=cluster.address)
    assert files(cube) == undisturbed


def test_the_client_killed_while_its_tasks_still_write(rig, cluster, cube, undisturbed):
    cluster.set_faults(hold=HALF)
    study = write_study(rig.folder / "study.toml")
    client = rig.start(*RIGGED, "run", study, "-o", cube, "--scheduler", cluster.address)
    wait_for(cluster.held)
    rig.kill(client)
    before = receipts(cube)
    cluster.set_faults()
    wait_for(lambda: receipts(cube) > before)
    make(cube, scheduler=cluster.address)
    assert files(cube) == undisturbed


def test_ctrl_c_stops_a_run_on_a_scheduler(rig, cluster, cube):
    cluster.set_faults(hold=HALF)
    study = write_study(rig.folder / "study.toml")
    client = rig.start(*RIGGED, "run", study, "-o", cube, "--scheduler", cluster.address)
    wait_for(cluster.held)
    client.send_signal(signal.SIGINT)
    assert client.wait() == 1
    assert client.log.read_text() == "Interrupted. Finished blocks are kept: run the study again to resume.\n"


def test_two_runs_of_one_study_at_once(rig, cluster, cube, undisturbed):
    cluster.set_faults(hold=HALF)
    runs = [rig.run_in_thread(cube, scheduler=cluster.address) for _ in range(2)]
    wait_for(cluster.held)
    make(cube)
    cluster.set_faults()
    assert all(run.result().complete for run in runs) and files(cube) == undisturbed


def test_a_run_whose_cube_is_taken_by_another_study_writes_no_more(rig, cluster, cube, tmp_path):
    other = {**STUDY, "parameters": {"net": "strength - 2 * loss"}}
    run = half_way(rig, cluster, cube, cluster.address)
    wait_for(lambda: len(cluster.held()) == 2)
    with pytest.raises(sweep.InputError, match="different study"):
        make(cube, other)
    make(cube, other, fresh=True)
    cluster.set_faults()
    with pytest.raises(sweep.RunError, match="replaced by another run"):
        run.result()
    make(tmp_path / "alone", other)
    assert files(cube) == files(tmp_path / "alone")


def test_all_workers_gone_then_new_ones_then_the_scheduler_killed(rig, cube, undisturbed, monkeypatch):
    monkeypatch.setenv("SWEEP_TIMEOUT", "300")
    scheduler = rig.scheduler()
    first = rig.workers(scheduler.address, 2)
    run = half_way(rig, rig, cube, scheduler.address)
    members = rig.children(first)
    first.kill()
    wait_for(lambda: all(map(gone, members)))
    rig.set_faults()
    second = rig.workers(scheduler.address, 1, env={"SWEEP_TIMEOUT": "5"})
    assert run.result().complete and files(cube) == undisturbed

    again = cube.with_name("again")
    run = half_way(rig, rig, again, scheduler.address)
    kept = receipts(again)
    scheduler.kill()
    with pytest.raises(sweep.RunError, match="Lost the scheduler.*\nFinished blocks are kept"):
        run.result()
    rig.set_faults()
    assert second.wait() == 1 and "Could not join the scheduler" in second.log.read_text()
    assert receipts(again) >= kept and make(again).solved < sweep.status(again).cases
    assert files(again) == undisturbed


def test_no_workers_and_unfit_workers_are_found_before_the_work_starts(rig, cube, monkeypatch):
    address = rig.scheduler().address
    with monkeypatch.context() as patch, pytest.raises(sweep.RunError, match="no workers for"):
        patch.setenv("SWEEP_TIMEOUT", "0.5")
        make(cube, scheduler=address)

    rig.workers(address, 1)
    stray = rig.workers(address, 1, env=other_code(rig.folder / "code"), command=SWEEP)
    with pytest.raises(sweep.RunError, match="worker at tcp://127.0.0.1:.* has other code"):
        make(cube, scheduler=address)
    assert not receipts(cube)
    rig.kill(stray)

    need_namespaces("-rm")
    hide = ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs tmpfs {cube} && exec "$@"', "sh"]
    rig.workers(address, 1, prefix=hide)
    with pytest.raises(sweep.RunError, match="worker at tcp://127.0.0.1:.* cannot see .*cube"):
        make(cube, scheduler=address)
    assert not receipts(cube)


def test_an_unfit_worker_that_joins_late_is_left_out(rig, cluster, cube, undisturbed, caplog):
    run = half_way(rig, cluster, cube, cluster.address)
    rig.workers(cluster.address, 1, env=other_code(rig.folder / "code"), command=SWEEP)
    wait_for(lambda: "Going on without" in caplog.text)
    cluster.set_faults()
    assert run.result().complete and files(cube) == undisturbed


def test_an_absent_scheduler_costs_no_cube(cube, undisturbed, monkeypatch):
    make(cube)
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 0.5)
    with pytest.raises(sweep.RunError, match="Cannot connect to the scheduler"):
        make(cube, scheduler=f"127.0.0.1:{free_port()}", fresh=True)
    assert files(cube) == undisturbed
