"""Clusters that span hosts: certificates, SLURM, and a run across network namespaces."""

import json
import os
import shutil
import socket
import ssl
import subprocess
import sys
import uuid

import pytest

import sweep
from sweep.engine.cluster import connection as clusters
from sweep.engine.cluster.network import why_unreachable
from sweep.engine.cluster.tls import make_certificates, security
from tests.rig import RIGGED, SWEEP, Rig, files, free_port, make, wait_for, write_study


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("secured")) as rig:
        assert rig.start(*SWEEP, "cluster", "certificates", "our tls").wait() == 0
        rig.tls = rig.folder / "our tls"
        rig.address = rig.scheduler(env={"SWEEP_TLS": str(rig.tls)}).address
        yield rig


def test_certificates_are_private_and_never_overwritten(secured, cli):
    before = files(secured.tls)
    assert sorted(before) == ["ca.pem", "cert.pem", "key.pem"]
    assert (secured.tls / "key.pem").stat().st_mode & 0o077 == 0
    assert "Kept" in cli("cluster", "certificates", secured.tls).stderr and files(secured.tls) == before


def test_expired_certificates_are_named_as_such_and_renewed(tmp_path, cli, monkeypatch):
    make_certificates(tmp_path / "tls", -0.5)
    old = files(tmp_path / "tls")
    monkeypatch.setenv("SWEEP_TLS", str(tmp_path / "tls"))
    for words in (("scheduler", "--port", 0), ("worker", "127.0.0.1:9")):
        done = cli("cluster", *words)
        assert (
            done.returncode == 2 and "expired on 20" in done.stderr and "certificates FOLDER" in done.stderr
        )
    assert "Made" in cli("cluster", "certificates", "tls").stderr
    assert all(data != old[name] for name, data in files(tmp_path / "tls").items())
    assert security("tls://127.0.0.1:9")


def test_workers_blame_the_certificates_only_when_those_are_at_fault(secured, tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_TLS", str(secured.tls))
    why = why_unreachable(f"tls://127.0.0.1:{free_port()}")
    assert "Nothing answers" in why and "certificates" not in why
    assert "answers now" in why_unreachable(secured.address)
    make_certificates(tmp_path / "foreign", 1)
    monkeypatch.setenv("SWEEP_TLS", str(tmp_path / "foreign"))
    assert "only the certificates" in why_unreachable(secured.address)


def test_a_scheduler_that_is_stopped_and_its_workers_end_without_an_error(tmp_path):
    with Rig(tmp_path) as rig:
        scheduler = rig.scheduler()
        workers = rig.workers(scheduler.address, 1, env={"SWEEP_TIMEOUT": "3"})
        scheduler.terminate()
        assert (scheduler.wait(), workers.wait()) == (0, 0)
    for log in (scheduler.log.read_text(), workers.log.read_text()):
        assert "ERROR" not in log and "Traceback" not in log, log


def test_a_client_without_the_certificate_is_refused(secured, tmp_path, monkeypatch):
    assert secured.address.startswith("tls://127.0.0.1:")
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 1)
    monkeypatch.delenv("SWEEP_TLS", raising=False)
    with pytest.raises(sweep.InputError, match="sweep cluster certificates"):
        make(tmp_path / "cube", scheduler=secured.address)
    with pytest.raises(sweep.RunError, match="Cannot connect"):
        make(tmp_path / "cube", scheduler=secured.address.replace("tls:", "tcp:"))

    # This client trusts the scheduler, so only the scheduler can be the one that refuses.
    make_certificates(tmp_path / "foreign", 1)
    shutil.copy(secured.tls / "ca.pem", tmp_path / "foreign")
    monkeypatch.setenv("SWEEP_TLS", str(tmp_path / "foreign"))
    with pytest.raises(sweep.RunError, match="Cannot connect.*certificates"):
        make(tmp_path / "cube", scheduler=secured.address)
    assert not (tmp_path / "cube").exists()

    def greeted(context):
        context.check_hostname = False
        connection = socket.create_connection(("127.0.0.1", int(secured.address.rpartition(":")[2])), 60)
        try:
            with context.wrap_socket(connection) as secure:
                return bool(secure.recv(1))
        except (ssl.SSLError, ConnectionError):
            return False

    context = ssl.create_default_context(cafile=secured.tls / "ca.pem")
    assert not greeted(context)
    context.load_cert_chain(secured.tls / "cert.pem", secured.tls / "key.pem")
    assert greeted(context)


@pytest.mark.parametrize(
    "words", [("scheduler", "--host", "0.0.0.0"), ("worker", "tcp://0.0.0.0:1"), ("slurm", "127.0.0.1")]
)
def test_nothing_goes_beyond_loopback_without_certificates(cli, words, monkeypatch):
    monkeypatch.delenv("SWEEP_TLS", raising=False)
    done = cli("cluster", *words)
    assert done.returncode == 2 and "tls://" in done.stderr and "SWEEP_TLS" in done.stderr


def test_the_slurm_script_starts_workers_that_finish_a_run(secured, tmp_path, cli, monkeypatch):
    """`sbatch` is a stand-in that keeps the script, which the shell then runs."""
    monkeypatch.setenv("SWEEP_TLS", str(secured.tls))
    options = ["--workers", 2, "--walltime", "04:00:00", "--sbatch=--partition=long", "--setup", "umask 002"]
    script = cli("cluster", "slurm", secured.address, *options, "--dry-run").stdout
    for line in ("--cpus-per-task=2", "--mem=2G", "-t 04:00:00", "--partition=long", "--requeue"):
        assert f"\n#SBATCH {line}\n" in script
    (tmp_path / "sbatch").write_text("#!/bin/sh\ncat > job.sh; echo '17;cluster'\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert cli("cluster", "slurm", secured.address, *options, "--jobs", 2).stdout == "17\n17\n"
    assert (tmp_path / "job.sh").read_text() == script

    make(tmp_path / "undisturbed")
    with Rig(tmp_path) as rig:
        job = rig.start("env", "--unset=SWEEP_TLS", "bash", "job.sh")
        make(tmp_path / "cube", scheduler=secured.address)
        job.terminate()
        assert job.wait() == 0
    assert files(tmp_path / "cube") == files(tmp_path / "undisturbed")


def hosts(rig, count):
    """Network namespaces on a bridge of their own, with no way out. Gives each one's command prefix."""
    names = [f"sweep-{uuid.uuid4().hex[:8]}" for _ in range(count + 1)]

    def ip(line):
        subprocess.run(["ip", *line.split()], check=True, capture_output=True)

    try:
        for name in names:
            ip(f"netns add {name}")
            rig.callback(ip, f"netns delete {name}")
        switch, *members = names
        ip(f"-n {switch} link add name lan up type bridge")
        for number, name in enumerate(members, 1):
            ip(f"-n {switch} link add name port{number} up master lan type veth peer name eth0 netns {name}")
            ip(f"-n {name} address add 10.77.0.{number}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
            ip(f"-n {name} link set lo up")
    except (OSError, subprocess.CalledProcessError) as error:
        pytest.skip(f"network namespaces are not allowed here: {getattr(error, 'stderr', error)}")
    return [["ip", "netns", "exec", name] for name in members]


def test_a_head_whose_own_name_means_loopback_is_reached_from_other_hosts(tmp_path):
    make_certificates(tmp_path / "tls", 1)
    env = {"SWEEP_TLS": str(tmp_path / "tls")}

    def knowing(address):
        (tmp_path / address).write_text(f"127.0.0.1 localhost\n{address} head\n")
        return ["unshare", "-m", "sh", "-c", f'mount --bind {address} /etc/hosts && exec "$@"', "sh"]

    with Rig(tmp_path) as rig:
        head, node = hosts(rig, 2)
        scheduler = rig.scheduler("--host", "head", env=env, prefix=[*head, *knowing("127.0.1.1")])
        assert scheduler.address.startswith("tls://head:")
        rig.workers(scheduler.address, 1, env=env, prefix=[*node, *knowing("10.77.0.1")])
        assert "Register worker addr: tls://10.77.0.2:" in scheduler.log.read_text()


def test_a_run_across_network_namespaces_over_tls_into_s3(tmp_path):
    make_certificates(tmp_path / "tls", 1)
    make(tmp_path / "undisturbed")
    with Rig(tmp_path) as rig:
        storage, head, first, second, desk = hosts(rig, 5)
        env = {**rig.s3("10.77.0.1", storage), "SWEEP_TLS": str(tmp_path / "tls")}
        scheduler = rig.scheduler("--host", "10.77.0.2", env=env, prefix=head)
        for host in (first, second):
            rig.workers(scheduler.address, 1, env=env, prefix=host)
        assert all(f"tls://10.77.0.{number}:" in scheduler.log.read_text() for number in (2, 3, 4))

        rig.set_faults(hold=8)
        study, url = write_study(tmp_path / "study.toml"), "s3://cubes/far"
        options = ["-o", url, "--scheduler", scheduler.address, "--format", "json"]
        run = rig.start(*desk, *RIGGED, "run", study, *options, env=env)
        wait_for(lambda: len(rig.held()) == 2 or run.poll() is not None)  # both hosts take part
        rig.set_faults()
        assert run.wait() == 0, run.log.read_text()
        log = run.log.read_text()  # on a slow machine, lines of progress come first
        assert json.loads(log[log.index("{") :])["complete"]

        fetch = """if True:
            from obstore.store import LocalStore, S3Store
            bucket = S3Store("cubes", prefix="far", client_options={"allow_http": True})
            for entry in bucket.list().collect():
                LocalStore("cube", mkdir=True).put(entry["path"], bytes(bucket.get(entry["path"]).bytes()))
        """
        assert rig.start(*desk, sys.executable, "-c", fetch, env=env).wait() == 0
    assert files(tmp_path / "cube") == files(tmp_path / "undisturbed")
