"""Runs on a real SLURM. They need root and SLURM's packages, so they wait for SWEEP_TEST_SLURM=1."""

import os
import shlex
from pathlib import Path

import pytest

from sweep.engine.cluster.tls import make_certificates
from tests.cluster.slurm_node import one_node
from tests.rig import RIGGED, SWEEP, Rig, files, make, receipts, wait_for, write_study

pytestmark = pytest.mark.skipif(not os.environ.get("SWEEP_TEST_SLURM"), reason="set SWEEP_TEST_SLURM=1")
RECIPE = Path(__file__).parents[2] / "cluster/slurm.sh"


@pytest.fixture(scope="module")
def slurm():
    with one_node() as slurm:
        yield slurm


def test_the_recipe_finishes_though_a_job_of_workers_is_cancelled_midway(slurm, tmp_path):
    make(tmp_path / "undisturbed")
    # `sweep`, and the workers that it submits, are rigged to hold still half way.
    (tmp_path / "sweep").write_text(f'#!/bin/sh\nexec {shlex.join(RIGGED)} "$@"\n')
    (tmp_path / "sweep").chmod(0o755)
    (tmp_path / "sbatch").write_text(
        f"#!/bin/sh\nsed 's|-m sweep|{RIGGED[1]}|' | PATH={shlex.quote(os.environ['PATH'])} sbatch \"$@\"\n"
    )
    (tmp_path / "sbatch").chmod(0o755)
    with Rig(tmp_path) as rig:
        rig.set_faults(hold=8)
        passed = f"--export=ALL,PATH={tmp_path}:{os.environ['PATH']},RIG={tmp_path}/rig.json"
        passed += f",SWEEP_TLS={tmp_path}/tls"
        options = ["--parsable", "--partition=roomy", "--account=yard", "--time=20", passed]
        study = write_study(tmp_path / "study.toml")
        run = slurm("sbatch", *options, RECIPE, study, "cube", 2, 1, cwd=tmp_path, check=True)
        wait_for(lambda: len(rig.held()) == 2 and receipts(tmp_path / "cube"), 240)
        workers = slurm.jobs("hullsweep")
        assert list(workers.values()) == [["RUNNING", "roomy", "yard", "20:00"]] * 2
        cancelled, kept = workers
        slurm("scancel", cancelled)
        wait_for(lambda: slurm.jobs("hullsweep")[cancelled][0] == "CANCELLED")
        rig.set_faults()
        wait_for(lambda: not slurm("squeue", "--noheader"))
    logs = [(tmp_path / f"slurm-{job}.out").read_text() for job in (run, kept)]
    assert slurm.jobs("hullsweep-run")[run][0] == slurm.jobs("hullsweep")[kept][0] == "COMPLETED", logs
    assert not any(word in log for log in logs for word in ("ERROR", "error", "Traceback")), logs
    assert files(tmp_path / "cube") == files(tmp_path / "undisturbed")


def test_a_run_says_why_its_workers_wait(slurm, tmp_path):
    make_certificates(tmp_path / "tls", 1)
    env = {"SWEEP_TLS": str(tmp_path / "tls"), "SWEEP_TIMEOUT": "6"}
    with Rig(tmp_path) as rig:
        address = rig.scheduler(env=env, prefix=slurm.prefix).address
        too_long = ["--workers", 1, "--walltime", "01:00:00"]
        assert rig.start(*slurm.prefix, *SWEEP, "cluster", "slurm", address, *too_long, env=env).wait() == 0
        run = rig.start(*slurm.prefix, *SWEEP, "run", "abs-rule", "--scheduler", address, env=env)
        assert run.wait() == 1
    assert run.log.read_text().count("1 in partition brief for the reason PartitionTimeLimit") == 2
