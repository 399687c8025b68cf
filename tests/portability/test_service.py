"""The service, and its children, with no fork, fcntl, killpg or nice."""

import os

import psutil
import pytest

from tests.portability.test_without_fork import BARE
from tests.rig import SWEEP, Rig, gone, wait_for
from tests.service.serving import GIRDER, girder_beta, serve


def family(server, least):
    return wait_for(
        lambda: len(found := psutil.Process(server.process.pid).children(True)) >= least and found
    )


def test_it_cancels_survives_a_kill_and_keeps_its_folder_to_itself(tmp_path):
    root = tmp_path / "root"
    with serve(root, "--workers", 1, **BARE) as server:
        first, second = (server.submit(GIRDER).json()["id"] for _ in range(2))
        members = family(server, 2)  # the run, and its cluster's first process
        assert members[0].nice() > os.nice(0)
        assert server.post(f"/api/runs/{first}/cancel").json()["state"] == "cancelled"
        wait_for(lambda: all(map(gone, members)), 20)
        members = family(server, 2)
        server.process.kill()
        wait_for(lambda: all(map(gone, members)), 20)

    with serve(root, **BARE) as server, Rig(tmp_path) as rig:
        rival = rig.start(*SWEEP, "serve", "--root", root, "--port", 0, env=BARE)
        server.wait(second)
        where = ["strength=15", "age=10", "maintenance=low"]
        [row] = server.get(f"/api/runs/{second}/query", params={"where": where}).json()
        assert row["beta"] == pytest.approx(girder_beta(15, 10, "low"))
        assert rival.wait(60) == 2 and "another service is using" in rival.log.read_text()
