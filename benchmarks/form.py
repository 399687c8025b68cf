"""FORM: the whole `sweep run` command on two workers, beside OpenTURNS and NumPy on the same cases.

python benchmarks/form.py [--repeats N] [STUDY ...]
"""

import argparse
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


def compare(name, solve, rows, ours, per_core):
    """The peer's best of three, so that noise counts against us."""
    seconds = []
    for _ in range(3):
        begin = time.process_time()
        theirs = solve(rows)
        seconds.append(time.process_time() - begin)
    rate, error = len(rows) / min(seconds), abs(theirs - ours[: len(rows)]).max()
    print(f"  {name:<36}{rate:>12,.0f} a second  ratio {per_core / rate:>9,.1f}  beta within {error:.0e}")
    assert error < 1e-4


def measure(study, folder, repeats):
    cube, runs = folder / "cube.zarr", []
    for _ in range(repeats):
        shutil.rmtree(cube, ignore_errors=True)
        runs.append(command("run", HERE / f"{study}.toml", "-o", cube, "--workers", WORKERS))
    seconds = sorted(run[0] for run in runs)
    rows, ours, cases = sample(cube, 200_000)
    per_core = cases / statistics.median(seconds) / WORKERS
    print(
        f"{study}: {cases:,} cases in {statistics.median(seconds):.2f} s"
        f" ({seconds[0]:.2f} to {seconds[-1]:.2f}),"
        f" {per_core:,.0f} a second per core, largest process {max(run[1] for run in runs):.0f} MB"
    )
    compare("OpenTURNS, Abdo-Rackwitz", lambda rows: peers.openturns(study, rows), rows[:150], ours, per_core)
    if study in ("speed", "speed-large"):
        compare(
            "OpenTURNS, SQP", lambda rows: peers.openturns(study, rows, ot.SQP), rows[:50], ours, per_core
        )
        compare("OpenTURNS, transformed by hand", peers.openturns_by_hand, rows[:3000], ours, per_core)
        compare("NumPy by hand, nothing stored", peers.numpy_by_hand, rows, ours, per_core)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.studies:
            measure(name, Path(scratch), options.repeats)
