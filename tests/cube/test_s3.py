"""Cubes on a real S3 server process."""

import contextlib
import json
import os
import socket
import threading

import numpy as np
import pytest
from obstore.store import S3Store

import sweep
from tests.rig import DUMMY_KEYS, STUDY, Rig, exact_beta, files, free_port, make, wait_for, write_study


class Relay:
    """Passes connections on to the server, and can be down. moto itself forgets its objects when it stops."""

    def __init__(self, target):
        self.target, self.port, self.sockets = target, free_port(), []

    def up(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self.sockets.append(listener)
        threading.Thread(target=self.accept, args=(listener,), daemon=True).start()

    def down(self):
        while self.sockets:
            with self.sockets.pop(0) as each, contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def accept(self, listener):
        with contextlib.suppress(OSError):
            while True:
                pair = listener.accept()[0], socket.create_connection(("127.0.0.1", self.target))
                self.sockets += pair
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self.copy, args=ends, daemon=True).start()

    def copy(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("s3")) as rig:
        yield rig.s3()


@pytest.fixture(autouse=True)
def environment(server, monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):  # the user's own are never read
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    for name, value in server.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def relay(server, monkeypatch):
    relay = Relay(int(server["AWS_ENDPOINT_URL"].rpartition(":")[2]))
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{relay.port}")
    relay.up()
    yield relay
    relay.down()


SMALL = {**STUDY, "axes": {**STUDY["axes"], "strength": {"start": 10, "stop": 13, "step": 1}}}


def bucket(prefix):
    return S3Store("cubes", prefix=prefix, client_options={"allow_http": True})


def objects(prefix):
    store = bucket(prefix)
    return {entry["path"]: bytes(store.get(entry["path"]).bytes()) for entry in store.list().collect()}


def test_a_cube_on_s3_is_the_same_as_in_a_folder_and_holds_no_secret(tmp_path):
    make("s3://cubes/deep/same.zarr/", SMALL, workers=2)
    make(tmp_path, SMALL)
    stored = objects("deep/same.zarr")
    assert stored == files(tmp_path)
    assert not any(secret.encode() in data for secret in DUMMY_KEYS.values() for data in stored.values())
    np.testing.assert_allclose(sweep.open("s3://cubes/deep/same.zarr").beta, exact_beta()[:4], atol=1e-6)


def test_commands_verify_mend_reuse_and_replace(tmp_path, cli):
    url, study = "s3://cubes/commands", write_study(tmp_path / "study.toml", SMALL)
    assert cli("run", study, "-o", url).returncode == 0
    rows = json.loads(cli("query", url, "--worst", 1, "--format", "json").stdout)
    assert rows[0]["beta"] == pytest.approx(exact_beta().min())
    before = objects("commands")
    bucket("commands").delete("pf/c/0/0/0/0")
    verified = cli("status", url, "--verify")
    assert verified.returncode == 1 and "block 0 is damaged: pf/c/0/0/0/0 is missing" in verified.stderr
    sweep.run(study, url)
    assert objects("commands") == before
    assert make(tmp_path / "grown", reuse=url).reused == 4 * 9 * 3

    bucket("commands-kept").put("notes.txt", b"mine")
    with pytest.raises(sweep.InputError, match="not a cube"):
        make("s3://cubes/commands-kept", fresh=True)
    lean = {**SMALL, "analysis": {"keep": []}}
    with pytest.raises(sweep.InputError, match="different study"):
        make(url, lean)
    make(url, lean, fresh=True)
    make(tmp_path / "lean", lean)
    assert objects("commands") == files(tmp_path / "lean") and objects("commands-kept")


def test_the_server_down_for_a_while_and_for_too_long(tmp_path, relay, monkeypatch):
    def outage(done, total):
        if 0 < done < total and not timers:
            relay.down()
            timers.append(threading.Timer(2, relay.up))
            timers[0].start()

    timers = []
    make(tmp_path, SMALL)
    make("s3://cubes/outage", SMALL, progress=outage)
    assert timers and objects("outage") == files(tmp_path)

    with monkeypatch.context() as patch, pytest.raises(sweep.RunError, match="Check the server.*\nFinished"):
        patch.setenv("SWEEP_TIMEOUT", "1")
        make("s3://cubes/long", SMALL, progress=lambda done, total: done and relay.down())
    relay.up()
    assert sweep.status("s3://cubes/long").blocks_done == 1
    make("s3://cubes/long", SMALL)
    assert objects("long") == files(tmp_path)


def test_workers_sit_out_an_outage_and_use_only_their_own_credentials(tmp_path, relay):
    make(tmp_path / "undisturbed")
    with Rig(tmp_path) as rig:
        address = rig.scheduler().address
        rig.workers(address, 1)
        rig.set_faults(hold=8)
        run = rig.run_in_thread("s3://cubes/workers", scheduler=address)
        wait_for(rig.held)
        relay.down()
        rig.set_faults()
        with pytest.raises(TimeoutError):
            run.result(2)
        relay.up()
        assert run.result().complete and objects("workers") == files(tmp_path / "undisturbed")

        rig.workers(address, 1, prefix=["env", *(f"--unset={name}" for name in DUMMY_KEYS)])
        with pytest.raises(sweep.RunError, match="unfit: it cannot use the cube.*no credentials"):
            make("s3://cubes/unreached", scheduler=address)
        assert sweep.status("s3://cubes/unreached").blocks_done == 0


def test_bad_urls_and_missing_things(monkeypatch):
    for url in ("s3://", "s3://cubes", "s3://key:secret@cubes/a", "s3://cubes/a?secret=1"):
        with pytest.raises(sweep.InputError, match="s3://BUCKET/NAME") as caught:
            sweep.open(url)
        assert "secret" not in str(caught.value)
    with pytest.raises(sweep.InputError, match="no cube here"):
        sweep.open("s3://cubes/nothing")
    with pytest.raises(sweep.RunError, match="NoSuchBucket"):
        make("s3://absent/cube")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(sweep.InputError, match="no credentials"):
        sweep.open("s3://cubes/nothing")
