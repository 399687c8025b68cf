"""Time and peak memory of sensitivity and queries on speed.toml's cube. The aim is under 1 GB.

python benchmarks/sensitivity.py [--quick]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# The same shares from the whole array in memory, as a check and a peer.
IN_MEMORY = """
import json, sys, xarray
y = xarray.open_zarr(sys.argv[1], consolidated=False, chunks=None).beta.squeeze("limit_state").load()
first = {d: float(y.mean([other for other in y.dims if other != d]).var() / y.var()) for d in y.dims}
print(json.dumps({"first_order": first, "total": {d: float(y.var(d).mean() / y.var()) for d in y.dims}}))
"""


def measure(title, *words):
    """This script imports nothing large, since a child's peak memory starts at its parent's."""
    begin = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{title}: {time.perf_counter() - begin:.1f} s, {megabytes:.0f} MB")
    return json.loads(output)


def main(cube, quick):
    smaller = ["--set", "axes.length=[100, 200, 350]"] if quick else []
    study = Path(__file__).with_name("speed.toml")
    subprocess.run(
        [sys.executable, "-m", "sweep", "run", study, "-o", cube, *smaller], check=True, capture_output=True
    )
    ours = measure("sweep sensitivity", "-m", "sweep", "sensitivity", cube, "--format", "json")
    peer = measure("xarray in memory, without pairs and importance", "-c", IN_MEMORY, cube)
    error = max(abs(ours[kind][axis] - share) for kind in peer for axis, share in peer[kind].items())
    print(f"{ours['cases']:,} cases; the shares differ by at most {error:.1e}")
    for options in ("--worst 10", "--min age --mean wastage_limit --mean coating_life"):
        measure(f"sweep query {options}", "-m", "sweep", "query", cube, *options.split(), "--format", "json")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="600,000 cases")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "speed.zarr"), parser.parse_args().quick)
