"""Submit workers to SLURM through dask-jobqueue."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence

from sweep.cube.store import patience
from sweep.engine.cluster import tls
from sweep.errors import InputError, RunError, needs_extra

_NAME = "hullsweep"
_REMEDIES = {
    "PartitionTimeLimit": "they ask for more time than the partition allows",
    "PartitionConfig": "no node of the partition has so many cores or so much memory",
    "InvalidAccount": "the account is not valid",
    "InvalidQOS": "the QOS is not valid",
}


def job_script(
    address: str, *, workers: int, memory: str, walltime: str, directives: Sequence[str], setup: Sequence[str]
) -> str:
    """The batch script of one job, which runs `workers` workers on one node."""
    try:
        from dask_jobqueue.slurm import SLURMJob
    except ImportError:
        raise needs_extra("SLURM", "slurm") from None

    if not address.startswith("tls://"):
        raise InputError(f"workers on other hosts need a tls:// scheduler. {tls.SET_UP}", key="ADDRESS")
    tls.security(address)
    if not re.fullmatch(r"([0-9]+-)?[0-9]+(:[0-9]+){0,2}", walltime):
        raise InputError(f"{walltime!r} is not a time. Write it as HH:MM:SS.", key="--walltime")
    if not re.fullmatch(r"[1-9][0-9]*(\.[0-9]+)? ?[MGT](i?B)?", memory, re.IGNORECASE):
        raise InputError(f"{memory!r} is not a size. Write it as 16GB.", key="--memory")
    for directive in directives:
        if not re.fullmatch(r"-[^\n\r]+", directive):
            raise InputError(f"{directive!r} is no option of sbatch. Write --partition=NAME.", key="--sbatch")
    job = SLURMJob(
        address,
        name=_NAME,
        job_name=_NAME,
        cores=workers,
        processes=workers,
        memory=memory,
        walltime=walltime,
        job_extra_directives=["--requeue", *directives],
    )
    # Our own worker command replaces Dask's: it binds no HTTP port to the network, and starts faster.
    command = [sys.executable, "-m", "sweep", "cluster", "worker", address, "--workers", str(workers)]
    exports = [f"export SWEEP_TIMEOUT={patience():g}"]
    if folder := tls.folder():
        exports.append(f"export SWEEP_TLS={shlex.quote(str(folder))}")
    # A signal is the normal end, even while Python is still starting. At USR1, SLURM logs no error either.
    ending = "trap 'kill $! 2>/dev/null; wait; exit 0' TERM USR1"
    lines = [*exports, ending, *setup, f"{shlex.join(command)} &", "wait $!"]
    return "\n".join([job.shebang, "", job.job_header, "", *lines, ""])


def submit(script: str) -> str:
    """Gives the job's id."""
    try:
        done = subprocess.run(["sbatch", "--parsable"], input=script, capture_output=True, text=True)
    except OSError:
        raise InputError("There is no sbatch here. Run this on a login node, or use --dry-run.") from None
    if done.returncode:
        raise RunError(f"sbatch refused the job: {done.stderr.strip()}")
    return done.stdout.strip().partition(";")[0]


def _configured() -> bool:
    """SLURM's commands, installed with no settings, would search the network for some."""
    if not (command := shutil.which("squeue")):
        return False
    beside = os.path.join(os.path.dirname(os.path.realpath(command)), "..", "etc")
    folders = ("/etc/slurm", "/etc/slurm-llnl", "/run/slurm/conf", beside)
    given = any(name in os.environ for name in ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JOB_ID"))
    return given or any(os.path.isfile(os.path.join(folder, "slurm.conf")) for folder in folders)


def queued() -> str:
    """Why this user's jobs of workers wait, as a sentence. Empty if none does, or with no SLURM."""
    command = ["squeue", "--me", f"--name={_NAME}", "--states=PENDING", "--noheader", "--format=%P %r"]
    if not _configured():
        return ""
    lines = []
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        lines = subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.splitlines()
    parts = []
    for line, count in sorted(Counter(lines).items()):
        partition, _, reason = line.partition(" ")
        if reason != "None":  # which means that SLURM has yet to look at the job
            meaning = f" ({_REMEDIES[reason]})" if reason in _REMEDIES else ""
            parts.append(f"{count} in partition {partition} for the reason {reason}{meaning}")
    return f"SLURM holds back jobs of workers: {'; '.join(parts)}." if parts else ""
