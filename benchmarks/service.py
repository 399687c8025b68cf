"""The service: heat-map slices of a 10-million-case cube, and 20 clients at once during a run.

python benchmarks/service.py [--quick]

Each slice is asked for over HTTP with the other axes at random labels. The peer is plain xarray reading the
same slice from the same cube in this process. The cube is in the page cache, as it is after a run.
"""

import contextlib
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import xarray as xr

STUDY = (Path(__file__).parent / "speed.toml").read_bytes()
PLANES = [("length", "block_coefficient"), ("length", "age"), ("age", "wastage_limit")]
CLIENTS = 20


@contextlib.contextmanager
def service(root):
    command = [sys.executable, "-m", "sweep", "serve", "--root", root, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://\S+/", process.stderr.readline())[0]
            threading.Thread(target=sys.stderr.writelines, args=[process.stderr], daemon=True).start()
            with httpx.Client(base_url=f"{url}api/", timeout=120, trust_env=False) as client:
                yield client
        finally:
            process.terminate()
            process.wait()


def submit(client, settings):
    answer = client.post(
        "runs", content=STUDY, headers={"Content-Type": "application/toml"}, params={"set": settings}
    )
    return f"runs/{answer.raise_for_status().json()['id']}"


def wait(client, run, ready):
    while not ready(found := client.get(run).json()):
        assert found["state"] in ("queued", "running"), found
        time.sleep(0.1)
    return found


def selection(axes, plane, chance):
    return {name: chance.choice(labels) for name, labels in axes.items() if name not in plane}


def ask_slice(client, run, plane, fixed):
    where = [f"{name}={label}" for name, label in fixed.items()]
    return client.get(f"{run}/slice", params={"x": plane[0], "y": plane[1], "where": where})


def spread(seconds):
    median, most = 1000 * np.quantile(seconds, [0.5, 0.95])
    return f"median {median:.0f} ms, 95% within {most:.0f} ms"


def slices(client, run, axes, cube, repeats):
    plain, chance = xr.open_zarr(cube, chunks=None), random.Random(0)
    for plane in PLANES:
        ours, theirs = [], []
        for _ in range(repeats):
            fixed = selection(axes, plane, chance)
            begin = time.perf_counter()
            values = ask_slice(client, run, plane, fixed).raise_for_status().json()["values"]
            middle = time.perf_counter()
            expected = plain["beta"].sel(fixed).transpose(*plane[::-1]).values
            ours.append(middle - begin)
            theirs.append(time.perf_counter() - middle)
            np.testing.assert_array_equal(np.array(values, float), expected)
        print(f"slice {' × '.join(plane)}: {spread(ours)} (xarray, without HTTP: {spread(theirs)})")


def crowd(client, finished, axes, settings, seconds):
    """Every client asks without a pause, for as long as the run lasts or until the time is up."""
    running = submit(client, settings)
    first = wait(client, running, lambda run: run["done"])
    stop = threading.Event()

    def browse(seed):
        chance, log = random.Random(seed), []
        while not stop.is_set():
            plane = chance.choice(PLANES)
            point = [f"{name}={label}" for name, label in selection(axes, ["age"], chance).items()]
            for kind, ask in (
                ("progress", lambda: client.get(running)),
                ("list", lambda: client.get("runs")),
                ("query", lambda: client.get(f"{finished}/query", params={"where": point})),  # noqa: B023
                ("slice", lambda: ask_slice(client, finished, plane, selection(axes, plane, chance))),  # noqa: B023
            ):
                begin = time.perf_counter()
                try:
                    good = ask().status_code == 200
                except httpx.HTTPError:
                    good = False
                log.append((kind, time.perf_counter() - begin, good))
        return log

    begin = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        logs = pool.map(browse, range(CLIENTS))
        try:
            last = wait(
                client, running, lambda run: run["state"] == "done" or time.perf_counter() - begin > seconds
            )
        finally:
            stop.set()
        log = [entry for log in logs for entry in log]
    errors = sum(not good for _, _, good in log)
    print(
        f"{CLIENTS} clients for {time.perf_counter() - begin:.0f} s, while a run solved "
        f"{last['done'] - first['done']:,} cases: {len(log):,} requests, {errors} errors"
    )
    for kind in dict.fromkeys(kind for kind, _, _ in log):
        print(f"  {kind}: {spread([taken for name, taken, _ in log if name == kind])}")
    return errors


def main():
    quick = "--quick" in sys.argv
    settings = ["axes.length={ start = 100, stop = 350, count = 10 }"] if quick else []
    with tempfile.TemporaryDirectory() as root, service(root) as client:
        run = submit(client, settings)
        found = wait(client, run, lambda run: run["state"] == "done")
        print(f"cube of {found['cases']:,} cases")
        described = client.get(f"{run}/cube").json()
        axes = {axis["name"]: axis["labels"] for axis in described["axes"] if axis["name"] != "variable"}
        slices(client, run, axes, Path(root, found["cube"]), 5 if quick else 25)
        return crowd(client, run, axes, settings, 5 if quick else 20)


if __name__ == "__main__":
    sys.exit(main() > 0)
