"""A real SLURM of one node, in a network namespace of its own that has nothing but loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.rig import Rig, wait_for

NEEDED = ("slurmctld", "slurmd", "sbatch", "munged", "mungekey", "ip", "nsenter", "unshare")


def _settings(folder):
    node = socket.gethostname().partition(".")[0]
    return {
        "ClusterName": "hullsweep",
        "SlurmctldHost": f"{node}(127.0.0.1)",
        "SlurmUser": "root",
        "AuthInfo": f"socket={folder}/munge",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": f"{folder}/controller.pid",
        "SlurmdPidFile": f"{folder}/node.pid",
        "ProctrackType": "proctrack/linuxproc",
        "MailProg": shutil.which("true"),
        "SelectType": "select/cons_tres",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        "SlurmdParameters": "config_overrides",  # so that every job fits at once
        "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000",
    }, [
        f"PartitionName=brief Nodes={node} MaxTime=5 Default=YES",
        f"PartitionName=roomy Nodes={node} MaxTime=30",
    ]


class Slurm:
    def __init__(self, holder, settings):
        self.prefix = ["nsenter", f"--target={holder.pid}", "--net", "env", f"SLURM_CONF={settings}"]

    def __call__(self, *command, **options):
        words = [*self.prefix, *map(str, command)]
        return subprocess.run(words, capture_output=True, text=True, timeout=60, **options).stdout.strip()

    def jobs(self, name):
        """Each job's id, with its state, partition, account and time limit."""
        lines = self("squeue", "--noheader", "--states=all", f"--name={name}", "--format=%i %T %P %a %l")
        return {id: rest for id, *rest in sorted(map(str.split, lines.splitlines()))}


@contextlib.contextmanager
def one_node():
    if missing := [name for name in NEEDED if not shutil.which(name)]:
        pytest.fail(f"{missing[0]} is missing: apt-get install slurmctld slurmd slurm-client munge iproute2")
    with tempfile.TemporaryDirectory() as name, Rig(Path(name)) as rig:
        folder = Path(name)
        folder.chmod(0o755)  # munged insists
        entries, partitions = _settings(folder)
        (folder / "slurm.conf").write_text(
            "\n".join([*(f"{k}={v}" for k, v in entries.items()), *partitions, ""])
        )
        holder = rig.start("unshare", "--net", "sleep", "infinity")
        wait_for(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        slurm = Slurm(holder, folder / "slurm.conf")
        slurm("ip", "link", "set", "lo", "up", check=True)
        slurm(
            "ip", "address", "add", "127.0.0.2/8", "dev", "lo", check=True
        )  # SLURM's resolver needs another
        slurm("mungekey", "--create", f"--keyfile={folder}/key", check=True)
        places = [f"--{kind}={folder}/{kind}" for kind in ("pid-file", "seed-file")]
        rig.start(
            *slurm.prefix, "munged", "-F", f"--socket={folder}/munge", f"--key-file={folder}/key", *places
        )
        wait_for((folder / "munge").exists, 30)
        for daemon in ("slurmctld", "slurmd"):
            rig.start(*slurm.prefix, daemon, "-D")
        wait_for(lambda: "idle" in slurm("sinfo"), 60)
        try:
            yield slurm
        finally:
            slurm("scancel", "--me")
            wait_for(lambda: not slurm("squeue", "--noheader"), 60)
