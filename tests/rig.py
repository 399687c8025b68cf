"""A study with a known answer, and real processes to run it on."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest
import tomli_w

import sweep
from sweep.engine import planning
from sweep.engine.run import execute
from tests.rigged import SMALL_BLOCK

SWEEP = [sys.executable, "-m", "sweep"]
RIGGED = [sys.executable, str(Path(__file__).with_name("rigged.py"))]
DUMMY_KEYS = {"AWS_ACCESS_KEY_ID": "dummy-key-id", "AWS_SECRET_ACCESS_KEY": "dummy-secret-key"}

STUDY = {
    "name": "margin",
    "axes": {
        "strength": {"start": 10, "stop": 26, "count": 17, "units": "MN m"},
        "load": {"start": 1, "stop": 9, "count": 9, "units": "days since docking"},
        "upkeep": {"levels": {"poor": {"loss": 2}, "très bon": {"loss": 0}, "良": {"loss": 1}}},
    },
    "parameters": {"net": "strength - loss"},
    "variables": {
        "r": {"distribution": "normal", "mean": "net", "std": 3},
        "s": {"distribution": "normal", "mean": "load", "std": 4},
    },
    "limit_states": {"single": "r - s", "double": "r - 2 * s"},
    "analysis": {"keep": ["alpha", "design_point", "net"]},
}
CASES = 17 * 9 * 3


def exact_beta():
    """A linear margin of normal variables: its mean over its standard deviation."""
    strength, load, loss, factor = np.ix_(np.arange(10, 27), np.arange(1, 10), [2, 0, 1], [1, 2])
    return (strength - loss - factor * load) / np.hypot(3, 4 * factor)


def small_blocks():
    return mock.patch.object(planning, "BLOCK_COST", SMALL_BLOCK)


def make(cube, study=STUDY, **options):
    """Run a study in many small blocks."""
    with small_blocks():
        return execute(study, cube, **options)


def write_study(path, study=STUDY):
    path.write_text(tomli_w.dumps(study), "utf-8")
    return path


def files(cube):
    """Every file's bytes, to compare cubes bit for bit."""
    return {str(p.relative_to(cube)): p.read_bytes() for p in Path(cube).rglob("*") if p.is_file()}


def receipts(cube):
    folder = Path(cube, "block-receipts")
    return {int(path.name) for path in folder.glob("*") if path.name.isdigit()}


def flip_bit(path, at=None):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 if at is None else at] ^= 1
    path.write_bytes(data)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listening(*processes):
    found = (connection for process in processes for connection in process.net_connections())
    return {connection.laddr.ip for connection in found if connection.status == "LISTEN"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def other_code(folder):
    """An environment in which `sweep` is a copy that differs by one line."""
    shutil.copytree(Path(sweep.__file__).parent, folder / "sweep")
    with open(folder / "sweep/reliability/form.py", "a") as file:
        file.write("CHANGED = True\n")
    return {"PYTHONPATH": str(folder)}


def need_namespaces(*flags):
    if (
        not shutil.which("unshare")
        or subprocess.run(["unshare", *flags, "true"], capture_output=True).returncode
    ):
        pytest.skip(f"`unshare {' '.join(flags)}` is not allowed here")


class Rig(contextlib.ExitStack):
    """Starts processes in a folder, and ends them and their children on exit."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.count = folder, 0
        self.set_faults()

    def set_faults(self, **faults):
        for path in self.folder.glob("held-*"):
            path.unlink()
        (self.folder / "rig.new").write_text(json.dumps(faults))
        (self.folder / "rig.new").replace(self.folder / "rig.json")

    def held(self):
        """The processes that wait at a held block."""
        return [psutil.Process(int(path.name[5:])) for path in self.folder.glob("held-*")]

    def start(self, *command, env=None):
        """The process's output goes to the file that `log` names."""
        self.count += 1
        log = self.folder / f"process-{self.count}.log"
        environment = {**os.environ, "RIG": str(self.folder / "rig.json"), **(env or {})}
        with open(log, "w") as file:
            process = subprocess.Popen(
                list(map(str, command)), stdout=file, stderr=file, cwd=self.folder, env=environment
            )
        process.log = log
        self.callback(self.kill, process)
        return process

    def kill(self, process):
        if process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                for member in [psutil.Process(process.pid), *self.children(process)]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()
        process.wait()

    def children(self, process):
        return psutil.Process(process.pid).children(recursive=True)

    def scheduler(self, *options, env=None, prefix=()):
        process = self.start(*prefix, *SWEEP, "cluster", "scheduler", "--port", 0, *options, env=env)

        def address():
            assert process.poll() is None, process.log.read_text()
            return next((line for line in process.log.read_text().splitlines() if line[3:6] == "://"), None)

        process.address = wait_for(address)
        return process

    def workers(self, address, count, *, env=None, prefix=(), command=RIGGED):
        """Returns once they have joined."""
        process = self.start(*prefix, *command, "cluster", "worker", address, "--workers", count, env=env)

        def joined():
            assert process.poll() is None, process.log.read_text()
            return process.log.read_text().count("Registered to") >= count

        wait_for(joined)
        return process

    def s3(self, host="127.0.0.1", prefix=()):
        """Start moto's server, and give the environment that reaches its bucket `cubes`."""
        port = free_port()
        process = self.start(*prefix, sys.executable, "-m", "moto.server", "-H", host, "-p", port)
        wait_for(lambda: "Running on" in process.log.read_text())
        script = f"""if True:
            import http.client
            connection = http.client.HTTPConnection("{host}", {port})
            signature = "AWS4-HMAC-SHA256 Credential=dummy/20260101/us-east-1/s3/aws4_request"
            connection.request("PUT", "/cubes", headers={{"Authorization": signature}})
            assert connection.getresponse().status == 200
        """
        subprocess.run([*prefix, sys.executable, "-c", script], check=True)
        return {**DUMMY_KEYS, "AWS_ENDPOINT_URL": f"http://{host}:{port}"}

    def run_in_thread(self, cube, **options):
        """Begin a run in small blocks, and give its future."""
        pool = ThreadPoolExecutor(1)
        self.callback(pool.shutdown, wait=False)
        self.enter_context(small_blocks())
        return pool.submit(execute, STUDY, cube, **options)
