"""How a run scales with workers and cases, and what a block costs at the scheduler.

    python benchmarks/scaling.py [--quick]

The study is speed.toml with more lengths, keeping only beta, pf and status so that it fits a disk.
"""

import argparse
import contextlib
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import sweep
from sweep.engine import planning
from sweep.engine.cluster import dispatch
from sweep.engine.cluster.connection import connect
from sweep.engine.run import execute

STUDY = Path(__file__).with_name("speed.toml")
CASES_PER_LENGTH = 201_600

POINT_QUERY = """
import sys, time
import sweep, xarray, dask.array  # xarray imports the last on first use
query = sweep.query
where = dict(length=350, block_coefficient=0.6, wastage_limit=5, coating_life=2, age=37.25, maintenance="low")
start = time.perf_counter()
query(sys.argv[1], where=where).load()
print(time.perf_counter() - start)
"""


def settings(lengths):
    return [f"axes.length={{start=100, stop=350, count={lengths}}}", "analysis.keep=[]"]


def command(verb, lengths, *options):
    changes = [word for setting in settings(lengths) for word in ("--set", setting)]
    changes += ["--no-crosscheck"] * (verb == "run")
    return [sys.executable, "-m", "sweep", verb, str(STUDY), *changes, *map(str, options)]


def members(client):
    """The scheduler and the workers of a local cluster, which forks them in that order."""
    scheduler, *workers = sorted(client.children()[0].children(), key=lambda process: process.pid)
    return scheduler, workers


def peak_megabytes(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def run(cube, lengths, workers):
    """The seconds of the whole command, the blocks a second between its first and last, and peak memory."""
    shutil.rmtree(cube, ignore_errors=True)
    start, memory = time.perf_counter(), {}
    options = ["-o", cube, "--workers", workers]
    with psutil.Popen(command("run", lengths, *options), stdout=subprocess.DEVNULL) as client:
        while True:
            with contextlib.suppress(psutil.TimeoutExpired):
                if client.wait(0.2):
                    sys.exit("The run failed.")
                break
            with contextlib.suppress(psutil.Error, OSError, IndexError, ValueError):  # starting or ending
                scheduler, others = members(client)
                worker = max(map(peak_megabytes, others))
                memory = {
                    "client": peak_megabytes(client),
                    "scheduler": peak_megabytes(scheduler),
                    "worker": worker,
                }
    seconds = time.perf_counter() - start
    times = sorted(path.stat().st_mtime for path in cube.glob("block-receipts/[0-9]*"))
    return seconds, (len(times) - 1) / (times[-1] - times[0]), memory


def start_up(cube, lengths):
    """The seconds of `sweep check`, and those from the start of `sweep run` to its first finished block."""
    start = time.perf_counter()
    subprocess.run(command("check", lengths), stdout=subprocess.DEVNULL, check=True)
    check, start = time.perf_counter() - start, time.perf_counter()
    with subprocess.Popen(command("run", lengths, "-o", cube), stderr=subprocess.PIPE, text=True) as client:
        while not any(cube.glob("block-receipts/[0-9]*")):
            if client.poll() is not None:
                sys.exit(client.stderr.read())
            time.sleep(0.02)
        first = time.perf_counter() - start
        client.send_signal(signal.SIGINT)
        client.stderr.read()
    return check, first


def task_cost(folder, blocks):
    """CPU seconds at the scheduler and at the client for each task, from tasks of one tiny block."""
    study = {
        "name": "tiny",
        "axes": {"load": {"start": 0, "stop": 1, "count": blocks}},
        "variables": {"r": {"distribution": "normal", "mean": 4, "std": 1}},
        "limit_states": {"margin": "r - load"},
        "analysis": {"keep": []},
    }
    planning.BLOCK_COST, dispatch.MAX_BATCH = 1, 1
    with connect(workers=2) as cluster:
        execute({**study, "axes": {"load": [0, 1]}}, folder / "warm-up", cluster)
        processes = members(psutil.Process())[0], psutil.Process()
        before = [sum(process.cpu_times()[:2]) for process in processes]
        execute(study, folder / "tiny", cluster)
        return [(sum(p.cpu_times()[:2]) - used) / blocks for p, used in zip(processes, before, strict=True)]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    quick = parser.parse_args().quick
    small, large = (5, 20) if quick else (50, 500)
    print(f"hullsweep {sweep.__version__} on {psutil.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cube = folder / "speed.zarr"
        _, _, small_memory = run(cube, small, 2)
        one, one_rate, _ = run(cube, large, 1)
        two, two_rate, large_memory = run(cube, large, 2)
        print(f"{large * CASES_PER_LENGTH:,} cases: {one:.1f} s on one worker, {two:.1f} s on two")
        print(f"  two workers are {one / two:.2f} times one over the whole command")
        print(f"  and {two_rate / one_rate:.2f} times one from the first block to the last")
        for lengths, memory in ((small, small_memory), (large, large_memory)):
            peaks = ", ".join(f"{role} {size:.0f} MB" for role, size in memory.items())
            print(f"peak memory at {lengths * CASES_PER_LENGTH:,} cases: {peaks}")

        seconds = float(subprocess.check_output([sys.executable, "-c", POINT_QUERY, cube]))
        print(f"first point query on {large * CASES_PER_LENGTH:,} cases, after imports: {seconds:.3f} s")
        shutil.rmtree(cube)

        check, first = start_up(cube, 5000)
        print(f"{5000 * CASES_PER_LENGTH:,} cases: check {check:.1f} s, first block after {first:.1f} s")

        scheduler, client = task_cost(folder, 100 if quick else 1500)
        print(f"CPU a task: {scheduler * 1e3:.2f} ms at the scheduler, {client * 1e3:.2f} ms at the client")
        per_task = dispatch.TASK_SECONDS / 2 * one_rate  # a worker runs two tasks at a time
        print(f"  a task takes {per_task:.0f} of these blocks: {scheduler * 1e3 / per_task:.2f} ms a block")
        workers = dispatch.TASK_SECONDS / 2 / max(scheduler, client)
        print(f"  estimate: the busier of the two saturates at about {round(workers, -1):.0f} workers")


if __name__ == "__main__":
    main()
