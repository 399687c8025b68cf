import contextlib
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
from pytest import approx

import sweep
from tests.service.serving import GIRDER, LONG, LONG_SPREAD, announced, serve, until

KEPT = Path(__file__).parent / "format-1"


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def family(server):
    return psutil.Process(server.process.pid).children(recursive=True)


def test_a_killed_service_leaves_nothing_running_and_resumes(tmp_path):
    with serve(tmp_path, "--workers", 1) as server:
        first, second = (server.submit(text).json()["id"] for text in (LONG, GIRDER))
        cube = tmp_path / server.run(first)["cube"]
        until(lambda: server.run(first)["done"])
        processes = family(server)
        server.process.kill()
    assert len(processes) >= 3  # the run, its scheduler and its worker
    until(lambda: not any(map(alive, processes)))
    assert 0 < sweep.status(cube).cases_done < 6_000_000
    written = {path: path.stat().st_mtime_ns for path in (cube / "beta" / "c").rglob("0") if path.is_file()}

    with serve(tmp_path, "--workers", 1) as server:
        assert server.wait(second)["started"] >= server.run(first)["finished"]
    assert any(path.stat().st_mtime_ns == before for path, before in written.items())
    found = sweep.open(cube)
    exact = np.log(found.strength.values[:, None] / found.demand.values) / LONG_SPREAD
    assert np.abs(found.beta.values[..., 0] - exact).max() < 1e-4


def test_cancel_resume_and_a_full_queue_on_a_scheduler(tmp_path):
    """The scheduler has no worker at first, so a run stays running for as long as the test needs."""
    with announced(r"tcp://\S+:\d+", "cluster", "scheduler", "--port", 0) as (_, address):
        options = "--scheduler", address, "--max-queue", 2
        with serve(tmp_path, *options) as server:
            first, second = (server.submit(GIRDER).json()["id"] for _ in range(2))
            server.wait(first, "running")
            assert server.run(second)["state"] == "queued"
            full = server.submit(GIRDER)
            assert full.status_code == 429 and "queue is full" in full.json()["error"]
            assert server.get(f"/api/runs/{second}/query").status_code == 409
            assert server.post(f"/api/runs/{first}/resume").status_code == 409

            processes = until(lambda: family(server))
            assert server.post(f"/api/runs/{first}/cancel").json()["state"] == "cancelled"
            until(lambda: not any(map(alive, processes)))
            assert server.post(f"/api/runs/{first}/cancel").status_code == 409

            server.wait(second, "running")
            until(lambda: family(server))[0].kill()  # as a machine short of memory would
            assert "was killed" in server.wait(second, "failed")["error"]
            server.post(f"/api/runs/{second}/resume").raise_for_status()
            server.wait(second, "running")
            server.process.send_signal(signal.SIGINT)
            assert server.process.wait() == 0

        with announced("", "cluster", "worker", address, "--workers", 1), serve(tmp_path, *options) as server:
            server.wait(second)
            assert server.run(first)["state"] == "cancelled"
            server.finish(server.post(f"/api/runs/{first}/resume"))
            assert server.get(f"/api/runs/{first}/query?worst=1").json()[0]["beta"] == approx(0.4)


def test_a_folder_of_format_1_opens(tmp_path):
    """Written by release 1.0, and never to be written again: one run done, one cancelled, one interrupted."""
    shutil.copytree(KEPT, tmp_path / "root")
    (tmp_path / "root" / "runs" / "never-acknowledged").mkdir()
    with serve(tmp_path / "root") as server:
        ids = {run["name"]: run["id"] for run in server.get("/api/runs").json()}
        assert ids.keys() == {"finished", "cancelled", "interrupted"}
        assert server.run(ids["cancelled"])["state"] == "cancelled"
        for name in ("finished", "interrupted"):
            server.wait(ids[name])
            rows = server.get(f"/api/runs/{ids[name]}/query").json()
            assert [row["beta"] for row in rows] == approx([2, 4])


def test_a_folder_that_is_in_use_or_newer_is_refused(server, cli, tmp_path):
    shared = cli("serve", "--root", server.root, "--port", 0)
    assert shared.returncode == 2 and "another service is using this folder" in shared.stderr
    (tmp_path / "service.json").write_text('{"format": 2}')
    newer = cli("serve", "--root", tmp_path, "--port", 0)
    assert newer.returncode == 2 and "Upgrade" in newer.stderr


def test_a_run_is_deleted_for_good_but_never_another_s_cube(tmp_path):
    sweep.run("abs-rule", tmp_path / "theirs.zarr")
    with serve(tmp_path, "--workers", 1) as server:
        (theirs,) = server.get("/api/runs").json()
        assert not theirs["deletable"] and server.delete(f"/api/runs/{theirs['id']}").status_code == 409
        mine = server.submit(LONG).json()["id"]
        server.wait(mine, "running")
        server.post(f"/api/runs/{mine}/cancel")
        assert server.delete(f"/api/runs/{mine}").status_code == 204
        assert server.get(f"/api/runs/{mine}").status_code == 404
        server.finish(server.post(f"/api/runs/{theirs['id']}/resume"))
        assert server.delete(f"/api/runs/{theirs['id']}").status_code == 409
    assert sweep.status(tmp_path / "theirs.zarr", verify=True).complete
    assert [path.name for path in (tmp_path / "runs").iterdir()] == [theirs["id"]]
