"""Calibration of 100,000 ships against one sweep of them. The aim is at most 15 times the cost.

python benchmarks/calibration.py [--quick]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomli_w

import sweep
from sweep.engine.cluster.connection import connect


def seconds(work, repeats):
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        work()
        times.append(time.perf_counter() - begin)
    return statistics.median(times)


def command(*words):
    subprocess.run([sys.executable, "-m", "sweep", *map(str, words)], check=True, capture_output=True)


def report(how, run, calibrate, repeats):
    one, whole = seconds(run, repeats), seconds(calibrate, repeats)
    print(f"{how}: sweep {one:.2f} s, calibration {whole:.2f} s, {whole / one:.1f} times")


def main(scratch, quick):
    axes = {
        "length": {"start": 91.5, "stop": 366, "count": 5 if quick else 100},
        "length_to_breadth": {"start": 5, "stop": 9, "count": 20},
        "block_coefficient": {"start": 0.6, "stop": 0.85, "count": 50},
    }
    study, cube, repeats = scratch / "ships.toml", scratch / "ships.zarr", 1 if quick else 3
    study.write_text(tomli_w.dumps({"name": "ships", "extends": "abs-rule", "axes": axes}))
    for flags in ((), ("--workers", 2)):
        report(
            f"whole command {' '.join(map(str, flags))}".strip(),
            lambda flags=flags: command("run", study, "-o", cube, "--fresh", *flags),
            lambda flags=flags: command("calibrate", cube, *flags),
            repeats,
        )
    for how, workers in (("in a warm process", None), ("on two warm workers", 2)):
        with connect(workers=workers) as cluster:
            sweep.run(study, cube, cluster, fresh=True)
            result = sweep.calibrate(cube, client=cluster)
            report(
                how,
                lambda cluster=cluster: sweep.run(study, cube, cluster, fresh=True),
                lambda cluster=cluster: sweep.calibrate(cube, client=cluster),
                repeats,
            )
    before, after = (beta["max"] - beta["min"] for beta in (result.before, result.after))
    print(
        f"{result.ships:,} ships in {result.sweeps} sweeps, second opinion included: "
        f"the spread of beta falls from {before:.3f} to {after:.4f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5,000 ships, once")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), parser.parse_args().quick)
