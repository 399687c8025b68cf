"""Whole commands as a user types them: start-up, and every bundled study.

python benchmarks/commands.py [STUDY ...]
"""

import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

import sweep


def seconds(*words):
    begin = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
    return time.perf_counter() - begin


def median(*words):
    return statistics.median(seconds(*words) for _ in range(7))


if __name__ == "__main__":
    print(f"python -c 'import numpy': {median('-c', 'import numpy'):.2f} s")
    print(f"sweep --help: {median('-m', 'sweep', '--help'):.2f} s")
    for name in sys.argv[1:] or sweep.studies():
        with tempfile.TemporaryDirectory() as scratch:
            taken = seconds("-m", "sweep", "run", name, "-o", f"{scratch}/cube.zarr", "--no-crosscheck")
            status = sweep.open(f"{scratch}/cube.zarr")["status"].values
        study = sweep.load(name)
        print(
            f"{name}: {study.cases:,} cases × {len(study.limit_states)} limit states"
            f" by {study.analysis.method}, {taken:.1f} s, {np.mean(status != 1):.3%} not ok"
        )
