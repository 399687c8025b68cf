"""What a true probability costs: whole `sweep run` commands by form, sorm and auto, beside OpenTURNS.

python benchmarks/true_probabilities.py [--repeats N] [--whole] [STUDY ...]

The aims are at most 4 times FORM's time a case for sorm and 100 times for auto, and better 2 and 30. `auto`
solves one length in ten unless `--whole` is given, so its start-up counts ten times over. The error
is the root mean square in beta on random cases, against `auto` at a tight target on other random numbers.
"""

import argparse
import os
import shutil
import statistics
import tempfile
from pathlib import Path

import form_peers as peers
import numpy as np
import xarray as xr
from form import HERE, WORKERS, command, timed
from methods import openturns

import sweep
from sweep.engine.solving.evaluate import evaluate_cases

STUDIES = ["speed", "speed-kinked", "speed-correlated"]
CHECKED = 300  # cases
FEW_LENGTHS = "\n[axes]\nlength = [125, 175, 225, 275, 325]\n"


def study_file(name, method, folder, whole):
    path = folder / f"{method}.toml"
    text = f'extends = "{(HERE / name).resolve().as_posix()}.toml"\n\n[analysis]\nmethod = "{method}"\n'
    path.write_text(text + (FEW_LENGTHS if method == "auto" and not whole else ""))
    return path


def run(path, cube):
    """Seconds on the clock, and of all processors."""
    shutil.rmtree(cube, ignore_errors=True)
    before = sum(os.times()[2:4])
    seconds, _ = command("run", path, "-o", cube, "--workers", WORKERS, "--no-crosscheck")
    return seconds, sum(os.times()[2:4]) - before


def checked(path, cube):
    """The share of cases that are not ok, the error, and some cases' labels and betas."""
    stored = xr.open_zarr(cube, chunks=None).squeeze("limit_state", drop=True)
    beta = stored["beta"].load()
    at = np.random.default_rng(0).integers(0, beta.shape, (CHECKED, beta.ndim))
    tight = {"analysis.method": "auto", "analysis.target_cov": 0.01, "analysis.seed": 1}
    found, truth = beta.values[tuple(at.T)], evaluate_cases(sweep.load(path, set=tight), at)["beta"][:, 0]
    labels = {name: beta[name].values[index] for name, index in zip(beta.dims, at.T, strict=True)}
    return np.mean(stored["status"].values != 1), np.sqrt(np.mean((found - truth) ** 2)), labels, found


def peer_rate(method, labels, ours):
    """OpenTURNS's cases a second on `speed`. Its importance sampling stands in for `auto`."""
    rows = peers.ships(**labels)[:100]
    if method == "form":
        rate, gap = timed(lambda rows: peers.openturns("speed", rows), rows, ours)
    else:
        theirs = "importance" if method == "auto" else method
        rate, gap = timed(
            lambda rows: np.array([openturns(theirs, row) for row in rows.tolist()]), rows, ours
        )
    assert gap < (0.15 if method == "auto" else 1e-3)
    return rate


def measure(name, folder, repeats, whole):
    paths = {method: study_file(name, method, folder, whole) for method in ("form", "sorm", "auto")}
    runs = [
        {method: run(path, folder / f"{method}.zarr") for method, path in paths.items()}
        for _ in range(repeats)
    ]
    print(f"{name:24}cases  seconds  µs a case  × form  by CPU   error  not ok")
    costs = {}
    for method, path in paths.items():
        cases = sweep.load(path).cases
        seconds, busy = (statistics.median(one[method][kind] for one in runs) for kind in (0, 1))
        costs[method] = np.array([seconds * WORKERS, busy]) / cases
        clock, processor = costs[method] / costs["form"]
        flagged, error, labels, ours = checked(path, folder / f"{method}.zarr")
        line = f"  {method:16}{cases:11,}{seconds:9.2f}{1e6 * costs[method][0]:11.2f}"
        line += f"{clock:8.1f}{processor:8.1f}{error:8.3f}{flagged:8.2%}"
        if name == "speed":
            rate = peer_rate(method, labels, ours)
            line += f"  {1 / costs[method][0] / rate:,.0f} times OpenTURNS's {rate:.0f} a second"
        print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--whole", action="store_true", help="all cases by auto too, which takes minutes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.studies:
            measure(name, Path(scratch), options.repeats, options.whole)
