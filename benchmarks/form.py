"""FORM: the whole `sweep run` command on two workers, beside OpenTURNS and NumPy on the same cases.

python benchmarks/form.py [--repeats N] [STUDY ...]
"""

import argparse
import collections
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import form_peers as peers
import numpy as np
import openturns as ot
import psutil
import xarray as xr

HERE = Path(__file__).parent
STUDIES = ["speed", "speed-large", "speed-correlated", "speed-weibull-gamma", "speed-twenty"]
WORKERS = 2


def command(*words):
    """Seconds for the whole command, and the peak memory of its largest process, in MB."""
    begin, peak = time.perf_counter(), 0
    with psutil.Popen(
        [sys.executable, "-m", "sweep", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        while True:
            try:
                code = process.wait(0.5)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, *(high_water(member.pid) for member in (process, *process.children(True))))
    if code:
        raise subprocess.CalledProcessError(code, words)
    return time.perf_counter() - begin, peak


def high_water(pid):
    try:
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    except (OSError, IndexError):  # it has just ended
        return 0


def sample(cube, count):
    """The peers' inputs for random cases, and our beta for them."""
    beta = xr.open_zarr(cube, chunks=None)["beta"].squeeze("limit_state", drop=True).load()
    assert np.isfinite(beta.values).all()
    at = np.random.default_rng(0).integers(0, beta.shape, (count, beta.ndim)).T
    labels = {name: beta[name].values[index] for name, index in zip(beta.dims, at, strict=True)}
    return peers.ships(**labels), beta.values[tuple(at)], beta.size


def rivals(study):
    """Each peer, and the number of cases that it is given."""
    found = {"OpenTURNS, Abdo-Rackwitz": (lambda rows: peers.openturns(study, rows), 200)}
    if study in ("speed", "speed-large"):
        found["OpenTURNS, SQP"] = (lambda rows: peers.openturns(study, rows, ot.SQP), 100)
        found["OpenTURNS, transformed by hand"] = (peers.openturns_by_hand, 3000)
        found["NumPy by hand, nothing stored"] = (peers.numpy_by_hand, 200_000)
    return found


def timed(solve, rows, ours):
    """A peer's cases a second, and its largest difference from our beta."""
    begin = time.process_time()
    theirs = solve(rows)
    return len(rows) / (time.process_time() - begin), abs(theirs - ours[: len(rows)]).max()


def measure(study, folder, repeats):
    """We and the peers take turns. Our median meets their best, so that noise counts against us."""
    cube, runs, rounds = folder / "cube.zarr", [], collections.defaultdict(list)
    for _ in range(repeats):
        shutil.rmtree(cube, ignore_errors=True)
        runs.append(
            command("run", HERE / f"{study}.toml", "-o", cube, "--workers", WORKERS, "--no-crosscheck")
        )
        rows, ours, cases = sample(cube, 200_000)
        for name, (solve, count) in rivals(study).items():
            rounds[name].append(timed(solve, rows[:count], ours))
    seconds = sorted(run[0] for run in runs)
    per_core = cases / statistics.median(seconds) / WORKERS
    print(
        f"{study}: {cases:,} cases in {statistics.median(seconds):.2f} s"
        f" ({seconds[0]:.2f} to {seconds[-1]:.2f}),"
        f" {per_core:,.0f} a second per core, largest process {max(run[1] for run in runs):.0f} MB"
    )
    for name, found in rounds.items():
        rate, error = np.max(found, axis=0)
        print(f"  {name:<36}{rate:>12,.0f} a second  ratio {per_core / rate:>9,.1f}  beta within {error:.0e}")
        assert error < 1e-4


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.studies:
            measure(name, Path(scratch), options.repeats)
