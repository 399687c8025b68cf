"""Credentials and odd servers. Every key is a dummy, and the one server is this test's, on loopback."""

import http.server
import json
import os
import sys
import threading
import time

import pytest

import sweep
from sweep.cube import s3
from sweep.cube.store import StoreError
from tests.rig import DUMMY_KEYS


class Handler(http.server.BaseHTTPRequestHandler):
    """As much of S3 as single objects need, without conditional puts. It serves a container's keys too."""

    def answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("ETag", '"1"')
        self.send_header("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT")
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        self.server.seen.append(self.headers)
        if self.path == "/container":
            keys = {"AccessKeyId": "container-id", "SecretAccessKey": "dummy", "Token": "dummy"}
            self.answer(200, json.dumps({**keys, "Expiration": "2099-01-01T00:00:00Z"}).encode())
        elif time.monotonic() < self.server.down_until:
            self.answer(503)
        else:
            self.answer(
                200 if self.path in self.server.objects else 404, self.server.objects.get(self.path, b"")
            )

    def do_PUT(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if "If-None-Match" in self.headers:
            self.answer(501, self.server.refusal)
        else:
            self.server.objects[self.path] = body
            self.answer(200)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """The metadata address is pointed at it as well, so no slip could send a request elsewhere."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.objects, server.down_until, server.refusal = [], {}, 0, b""
        server.url = f"http://127.0.0.1:{server.server_port}"
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        for name in ("AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT", "AWS_EC2_METADATA_SERVICE_ENDPOINT"):
            monkeypatch.setenv(name, server.url)
        for name in ("HOME", "USERPROFILE"):
            monkeypatch.setenv(name, str(tmp_path))
        (tmp_path / ".aws").mkdir()
        (tmp_path / "token").write_text("dummy-token")
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def set_all(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


def signer(server):
    """The key and the region that a request is signed with."""
    assert s3.Bucket("s3://cubes/a", 5).get("absent") is None
    key, _, region = server.seen[-1]["Authorization"].partition("Credential=")[2].split("/")[:3]
    return key, region


@pytest.fixture
def no_client(server, monkeypatch):
    monkeypatch.setattr(s3, "S3Store", lambda *args, **keywords: pytest.fail("a client was built"))
    yield
    assert not server.seen


FULL_URI, TOKEN_FILE = "AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"AWS_WEB_IDENTITY_TOKEN_FILE": "token"}, "needs AWS_ROLE_ARN"),
        ({"AWS_WEB_IDENTITY_TOKEN_FILE": "token", "AWS_ROLE_ARN": ""}, "needs AWS_ROLE_ARN"),
        ({"AWS_WEB_IDENTITY_TOKEN_FILE": "absent", "AWS_ROLE_ARN": "dummy"}, "names no file"),
        ({FULL_URI: "http://127.0.0.1:9/"}, f"needs {TOKEN_FILE}"),
        ({FULL_URI: "http://127.0.0.1:9/", TOKEN_FILE: "absent"}, "names no file"),
        ({"AWS_ACCESS_KEY_ID": "dummy"}, "needs AWS_SECRET_ACCESS_KEY"),
        ({"AWS_SECRET_ACCESS_KEY": "dummy"}, "needs AWS_ACCESS_KEY_ID"),
        ({"AWS_PROFILE": "absent"}, r"profile \(absent\) could not be found"),
        ({"AWS_SKIP_SIGNATURE": "false", "AWS_METADATA_ENDPOINT": ""}, "Set AWS_ACCESS_KEY_ID"),
        ({"AWS_ROLE_ARN": "dummy", "AWS_METADATA_ENDPOINT": ""}, "Set AWS_ACCESS_KEY_ID"),
    ],
)
def test_half_a_set_is_refused_before_any_client_is_built(no_client, monkeypatch, variables, named):
    set_all(monkeypatch, variables)
    with pytest.raises(sweep.InputError, match=f"s3://cubes/a: no credentials.*{named}"):
        sweep.open("s3://cubes/a")


@pytest.mark.parametrize(
    "text", ["[default]\nregion = eu-north-1\n", "[default]\naws_access_key_id = dummy\n", "no heading"]
)
def test_so_is_a_profile_without_whole_keys(no_client, monkeypatch, tmp_path, text):
    monkeypatch.delenv("AWS_METADATA_ENDPOINT")
    (tmp_path / ".aws/config").write_text(text)
    with pytest.raises(sweep.InputError, match="no credentials"):
        sweep.open("s3://cubes/a")


def test_profiles_as_other_tools_read_them(server, monkeypatch, tmp_path):
    keys = "[{0}]\naws_access_key_id = {0}-id\naws_secret_access_key = dummy\n"
    (tmp_path / ".aws/credentials").write_text(keys.format("default") + keys.format("yard"))
    issued = {"Version": 1, "AccessKeyId": "issued-id", "SecretAccessKey": "dummy", "SessionToken": "pass"}
    (tmp_path / "issue.py").write_text(f"print({json.dumps(issued)!r})")
    (tmp_path / ".aws/config").write_text(
        f"[profile yard]\nregion = eu-north-1\nendpoint_url = {server.url}/yard\n"
        f"[profile issued]\ncredential_process = {sys.executable} issue.py\n"
    )
    assert signer(server) == ("default-id", "us-east-1")
    monkeypatch.setenv("AWS_PROFILE", "issued")
    assert signer(server)[0] == "issued-id" and server.seen[-1]["x-amz-security-token"] == "pass"
    monkeypatch.setenv("AWS_PROFILE", "yard")
    assert signer(server) == ("yard-id", "eu-north-1")

    def endpoint(bucket, config, **others):
        raise SystemExit(config["endpoint"])

    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=f"{server.url}/yard"):
        patch.setattr(s3, "S3Store", endpoint)
        patch.delenv("AWS_ENDPOINT_URL")
        sweep.open("s3://cubes/a")
    set_all(monkeypatch, {**DUMMY_KEYS, "AWS_REGION": "eu-west-1"})
    assert signer(server) == ("dummy-key-id", "eu-west-1")


def test_a_container_with_its_token_and_a_public_bucket(server, monkeypatch):
    set_all(monkeypatch, {FULL_URI: f"{server.url}/container", TOKEN_FILE: "token"})
    assert signer(server)[0] == "container-id" and server.seen[0]["Authorization"] == "dummy-token"
    monkeypatch.setenv("AWS_SKIP_SIGNATURE", "true")
    assert s3.Bucket("s3://cubes/a", 5).get("absent") is None and "Authorization" not in server.seen[-1]


def test_a_whole_web_identity_is_handed_to_the_client(server, monkeypatch):
    """No request is made: the exchange for keys takes only HTTPS."""
    set_all(monkeypatch, {"AWS_WEB_IDENTITY_TOKEN_FILE": "token", "AWS_ROLE_ARN": "dummy-role"})
    monkeypatch.setenv("AWS_ENDPOINT_URL_STS", server.url)
    assert s3.Bucket("s3://cubes/a", 5)._objects.config["role_arn"] == "dummy-role"


@pytest.mark.parametrize("refusal", [b"", b"<Error><Code>NotImplemented</Code></Error>"])
def test_a_server_without_conditional_puts(server, monkeypatch, refusal):
    set_all(monkeypatch, DUMMY_KEYS)
    server.refusal, bucket = refusal, s3.Bucket("s3://cubes/a", 3600)
    assert bucket.create("claim", b"first") and not bucket.create("claim", b"second")
    assert server.objects == {"/cubes/a/claim": b"first"}


def test_a_long_outage_is_sat_out_with_requests_signed_anew(server, monkeypatch):
    set_all(monkeypatch, DUMMY_KEYS)
    bucket = s3.Bucket("s3://cubes/a", 3600)
    assert bucket._objects.retry_config["retry_timeout"].total_seconds() < 300
    server.down_until = time.monotonic() + 3
    assert bucket.get("absent") is None
    assert server.seen[-1]["x-amz-date"] > server.seen[0]["x-amz-date"]
    server.down_until = time.monotonic() + 60
    with pytest.raises(StoreError, match="cannot read absent.*503"):
        s3.Bucket("s3://cubes/a", 0.5).get("absent")
