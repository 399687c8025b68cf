import asyncio
import contextlib

import httpx
import psutil
import pytest

import sweep
from sweep.service.app import create_app
from sweep.service.folder import Folder
from sweep.service.limits import Limits
from sweep.service.state import Service
from tests.service.serving import GIRDER, serve
from tests.support import CASES

TOKEN = "a-token-for-this-test"


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_site_can_neither_read_nor_submit(server, headers):
    before = server.get("/api/runs").json()
    assert server.get("/api/runs", headers=headers).status_code == 403
    assert server.post("/api/runs", json={"name": "abs-rule"}, headers=headers).status_code == 403
    assert server.get("/api/runs").json() == before


def test_its_own_page_is_served_even_through_a_tunnel(server):
    answer = server.get("/api/runs", headers={"Host": "localhost:9000", "Origin": "http://localhost:9000"})
    assert answer.status_code == 200
    page = server.get("/", headers={"Sec-Fetch-Site": "cross-site"})  # a link in a mail
    assert page.status_code == 200 and "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("host", "token", "words"), [("0.0.0.0", "", "needs a token"), ("127.0.0.1", "short", "at least 16")]
)
def test_it_will_not_start_without_a_good_token(cli, tmp_path, monkeypatch, host, token, words):
    monkeypatch.setenv("SWEEP_TOKEN", token)
    result = cli("serve", "--root", "root", "--port", 0, "--host", host)
    assert result.returncode == 2 and words in result.stderr
    assert not (tmp_path / "root").exists()


def test_a_token_guards_every_route(tmp_path):
    with serve(tmp_path, SWEEP_TOKEN=TOKEN) as server:
        for path, methods in server.get("/openapi.json").json()["paths"].items():
            for method in methods:
                assert server.request(method, path).status_code == 401, path
        assert server.get("/api/runs", headers={"Authorization": f"Bearer {TOKEN}x"}).status_code == 401
        right = {"Authorization": f"Bearer {TOKEN}"}
        assert server.get("/api/runs", headers={**right, "Host": "sweep.example"}).status_code == 200
        assert server.get("/api/runs", headers={**right, "Origin": "http://other.example"}).status_code == 403
        cookie = server.post("/api/session", headers=right).headers["Set-Cookie"]
        assert TOKEN not in cookie and "HttpOnly" in cookie and "SameSite=strict" in cookie
        assert server.get("/api/runs").status_code == 200


@pytest.fixture(scope="module")
def outside(server):
    """A study and a table that would load well, were they allowed."""
    (server.root / "private.toml").write_text(GIRDER)
    (server.root / "private.csv").write_text("ship,strength\nprivate,10\n")
    return server.root


@pytest.mark.parametrize("path", ["{root}/private", "../../private", "..\\..\\private", "x/../../../private"])
def test_a_study_reads_nothing_outside_its_upload(server, outside, path):
    path = path.format(root=outside)
    answers = [
        server.submit(f"extends = '{path}.toml'"),
        server.submit(
            GIRDER.replace('{ values = [10, 12.5, 15], units = "MN m" }', f"{{ table = '{path}.csv' }}")
        ),
        server.submit(f"{GIRDER}\n[tables]\nsection = '{path}.csv'"),
        server.submit(GIRDER, set=f"axes.strength={{ table = '{path}.csv' }}"),
    ]
    for answer in answers:
        assert answer.status_code == 422 and "outside the study's folder" in answer.json()["error"]
    assert server.post("/api/runs", json={"name": f"{path}.toml"}).status_code == 422


@pytest.mark.parametrize("name", ["../../written.csv", "{root}/written.csv", "..\\..\\written.csv"])
def test_an_upload_writes_nothing_outside_its_folder(server, name):
    files = [("study", ("study.toml", GIRDER)), ("tables", (name.format(root=server.root), "a,b\n"))]
    assert server.post("/api/runs", files=files).status_code == 422
    assert not list(server.root.parent.rglob("*written*"))


def test_a_name_is_no_path_and_a_formula_is_no_python(server):
    assert server.submit(GIRDER.replace('"girder"', '"../../escaped"')).json()["key"] == "name"
    code = f"open('{server.root}/escaped', 'w')"
    assert server.submit(GIRDER.replace("resistance - load", code)).json()["key"] == "limit_states.margin"
    assert not list(server.root.parent.rglob("*escaped*"))


def test_the_page_folder_holds_nothing_else(server):
    assert server.get("/page/main.js").status_code == 200
    assert server.get("/page/%2e%2e/guards.py").status_code == 404


def test_limits_on_an_upload(server):
    mebibyte = b"#" * 2**20
    for body in (mebibyte * 17, iter([mebibyte] * 17)):  # with its length given, and without
        answer = server.submit(body)
        assert answer.status_code == 413 and "16 MiB" in answer.json()["error"]
    files = [("study", ("study.toml", GIRDER)), *(("tables", (f"{n}.csv", "a")) for n in range(32))]
    assert "Too many files" in server.post("/api/runs", files=files).json()["error"]
    assert server.post("/api/runs", content=GIRDER, headers={"Content-Type": "text/plain"}).status_code == 415


def test_limit_on_cases(server):
    wide = [
        "axes.age={ start = 0, stop = 1, count = 10000 }",
        "axes.strength={ start = 9, stop = 10, count = 5001 }",
    ]
    assert (
        "100,020,000 cases are more than this service's limit"
        in server.submit(GIRDER, set=wide).json()["error"]
    )


@pytest.mark.parametrize(
    ("limits", "address", "status", "words"),
    [
        (Limits(response=100), "query", 413, "Ask for less"),
        (Limits(labels=2), "cube", 413, "more than 2 labels"),
        (Limits(download=2), "download", 422, "3 rows are more than"),
        (Limits(seconds=0.01), "report", 504, "took more than"),
        (Limits(analyses=0, waiting=0), "report", 429, "busy"),
    ],
)
def test_limits_on_answers(tmp_path, limits, address, status, words):
    """The application itself, with limits small enough to reach."""
    sweep.run(CASES / "bad-cell.toml", tmp_path / "cube.zarr")
    children = psutil.Process().children()

    async def ask(folder):
        transport = httpx.ASGITransport(create_app(Service(folder, limits, {}, None)))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            (run,) = (await client.get("/api/runs")).json()
            return await client.get(f"/api/runs/{run['id']}/{address}")

    with contextlib.closing(Folder(tmp_path)) as folder:
        answer = asyncio.run(ask(folder))
    assert answer.status_code == status and words in answer.json()["error"]
    assert psutil.Process().children() == children
