import csv
import io
import itertools
import json
import shutil
import tomllib

import openpyxl
import pytest
from pytest import approx

import sweep
from tests.service.serving import GIRDER, girder_beta
from tests.support import CASES

FLEET = """
name = "Ünï <b>fleet"
[axes]
ship = { table = "ships.csv" }
[variables]
resistance = { distribution = "normal", mean = "strength", std = 1.5 }
load = { distribution = "normal", mean = 5, std = 2 }
[limit_states]
margin = "resistance - load"
"""


def test_a_query_answers_as_the_command_does(server, girder, cli):
    run = server.get(girder).json()
    assert (run["state"], run["done"], run["cases"]) == ("done", 30, 30)
    assert run in server.get("/api/runs").json()
    rows = server.get(f"{girder}/query?where=age=5:10&where=maintenance=low").json()
    assert [row["beta"] for row in rows] == approx([1.6, 1.2, 2.6, 2.2, 3.6, 3.2])
    options = "--where", "age=5:10", "--where", "maintenance=low", "--format", "json"
    assert rows == json.loads(cli("query", server.root / run["cube"], *options).stdout)


def test_pages_follow_each_other_to_the_end(server, girder):
    rows, address = [], f"{girder}/query?var=beta&limit=7"
    while address:
        page = server.get(address)
        assert page.headers["X-Total-Count"] == "30" and len(page.json()) <= 7
        rows += page.json()
        address = page.links.get("next", {}).get("url")
    cases = itertools.product([10, 12.5, 15], range(0, 21, 5), ["low", "high"])
    assert [row["beta"] for row in rows] == approx([girder_beta(*case) for case in cases])


def test_reductions_and_ranks(server, girder):
    (row,) = server.get(f"{girder}/query?min=age&mean=strength&worst=1").json()
    assert (row["maintenance"], row["beta"]) == ("low", approx(1.4))


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("query?where=age=7", "The nearest are"),
        ("query?wehre=age=5", "Did you mean 'where'?"),
        ("query?limit=50001", "limit"),
        ("query?below=nan", "below"),
        ("slice?x=age&y=age", "each once"),
        ("slice?x=aeg", "Did you mean 'age'?"),
        ("schedule", "target"),
        ("download?format=exe", "format"),
    ],
)
def test_a_bad_request_is_explained(server, girder, address, words):
    answer = server.get(f"{girder}/{address}")
    assert answer.status_code == 422 and words in answer.json()["error"]


def test_a_slice_fixes_or_reduces_the_other_axes(server, girder):
    fixed = server.get(f"{girder}/slice?x=strength&y=maintenance&where=age=10").json()
    assert fixed["x"] == {"name": "strength", "units": "MN m", "labels": [10, 12.5, 15]}
    assert fixed["values"] == [approx([1.2, 2.2, 3.2]), approx([1.6, 2.6, 3.6])]
    lowest = server.get(f"{girder}/slice?x=strength").json()
    assert lowest["values"] == [approx([0.4, 1.4, 2.4])]
    assert "lowest over age, maintenance" in lowest["caption"]


def test_a_study_with_its_table_and_labels_that_stay_text(server):
    table = "ship,strength\n=1+1,10\n<i>x</i>,15\n"
    files = [("study", ("mine.toml", FLEET)), ("tables", ("ships.csv", table))]
    path = f"/api/runs/{server.finish(server.post('/api/runs', files=files))}"
    rows = server.get(f"{path}/query").json()
    assert {row["ship"]: row["beta"] for row in rows} == approx({"=1+1": 2, "<i>x</i>": 4})

    text = server.get(f"{path}/download")
    assert text.headers["Content-Disposition"] == 'attachment; filename="n---b-fleet.csv"'
    assert [row["ship"] for row in csv.DictReader(io.StringIO(text.text))] == ["'=1+1", "<i>x</i>"]
    sheet = openpyxl.load_workbook(io.BytesIO(server.get(f"{path}/download?format=xlsx").content)).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")

    # Its text holds the table, so a copy needs no upload.
    assert server.submit(server.get(f"{path}/study").text, "/api/check", estimate=False).json()["cases"] == 2


TABLE = "ship,strength\na,10\nb,15\n"


@pytest.mark.parametrize(
    "parts",
    [
        {"files": [("files", ("ships.csv", TABLE)), ("files", ("mine.toml", FLEET))]},
        {"files": {"study": FLEET.encode(), "ships.csv": TABLE.encode()}},
        {"files": {"ships.csv": (None, TABLE)}, "data": {"study": FLEET}},
    ],
)
def test_the_parts_of_an_upload_may_have_any_names(server, parts):
    assert server.post("/api/check?estimate=false", **parts).json()["axes"] == {"ship": 2}


@pytest.mark.parametrize(
    "named",
    [
        {"json": {"study": "abs-rule"}},
        {"json": "abs-rule"},
        {"content": "abs-rule\n"},
        {"content": "abs-rule", "headers": {"Content-Type": "application/toml"}},
        {"data": {"name": "abs-rule"}},
        {"files": {"study": (None, "abs-rule")}},
        {"params": {"study": "abs-rule", "estimate": False}},
    ],
)
def test_a_bundled_study_is_named_in_any_usual_way(server, named):
    assert server.post("/api/check", **{"params": {"estimate": False}, **named}).json()["cases"] == 300


def test_nothing_in_a_request_is_passed_over(server, rule):
    two = [("files", (name, GIRDER)) for name in ("a.toml", "b.toml")]
    for answer, words in [
        (server.submit(GIRDER, sett="analysis.method=sorm"), "Did you mean 'set'?"),
        (server.submit(GIRDER, study="fleet"), "Send one of them"),
        (server.post("/api/runs", files=two), "several studies"),
        (server.post(f"{rule}/calibrate", json={"target": 4}), "reads no body"),
    ]:
        assert answer.status_code == 422 and words in answer.json()["error"]


def test_check_gives_the_size_and_queues_nothing(server):
    before = server.get("/api/runs").json()
    size = server.submit(GIRDER, "/api/check", set="axes.age=[0, 1]").json()
    assert (size["cases"], size["axes"]) == (12, {"strength": 3, "age": 2, "maintenance": 2})
    assert size["seconds"] > 0 and size["bytes"] > 0
    assert server.get("/api/runs").json() == before


def test_an_error_names_its_key(server):
    error = server.submit(GIRDER.replace("- load", "- laod")).json()
    assert (error["file"], error["key"]) == ("study.toml", "limit_states.margin")
    assert "Did you mean 'load'?" in error["message"]


@pytest.mark.parametrize("path", sorted((CASES / "refused").glob("*.toml")), ids=lambda path: path.stem)
def test_what_the_command_refuses_is_refused_before_it_is_queued(server, path):
    assert server.submit(path.read_text()).status_code == 422


def test_a_bundled_study_and_its_calibration(server, rule):
    assert "abs-rule" in [study["name"] for study in server.get("/api/studies").json()]
    found = server.post(f"{rule}/calibrate?where=length_to_breadth=5").json()
    assert found["before"]["min"] == approx(3.0236, abs=0.002)  # SSC-368, section 2.5.1
    assert found["factors"]["gamma_w"] == approx(1.1596, abs=0.005)  # an independent SciPy solver
    assert found["crosscheck"]


def test_a_calibration_by_label_with_a_factor_fixed(server):
    rule = """
    [parameters]
    size = 1
    [calibration]
    design = "size"
    rule = "gamma * extra"
    target_beta = 2
    factors = { gamma = [0.1, 5], extra = [0.1, 5] }
    """
    run = server.finish(server.submit(GIRDER.replace('"strength -', '"size * strength -') + rule))
    found = server.post(
        f"/api/runs/{run}/calibrate?by=strength&where=age=0&factor=extra=2&crosscheck=false"
    ).json()
    # Beta is 2 where 2 gamma strength = 10.
    gammas = {each["by"]["strength"]: each["factors"]["gamma"] for each in found}
    assert gammas == approx({10: 0.5, 12.5: 0.4, 15: 1 / 3}, abs=1e-3)
    assert not any(each["crosscheck"] for each in found)


def test_sensitivity_and_schedule(server, girder):
    # At low maintenance beta is a sum of two terms, with variances 2/3 and 0.32.
    shares = server.get(f"{girder}/sensitivity?where=maintenance=low").json()["first_order"]
    assert shares == approx({"strength": 25 / 37, "age": 12 / 37})
    rows = server.get(f"{girder}/schedule?target=2.5&where=strength=12.5").json()
    assert {row["maintenance"]: row["age"] for row in rows} == {"low": 10, "high": 15}


def test_the_report_can_run_no_script(server, girder):
    assert "The check was turned off" in server.get(f"{girder}/report?crosscheck=false").text
    answer = server.get(f"{girder}/report")
    assert "The check was turned off" not in answer.text
    assert "A girder that wastes" in answer.text and "0.400" in answer.text
    assert answer.headers["Content-Security-Policy"].startswith("sandbox; default-src 'none'")


def test_cubes_under_the_root_are_listed_and_can_be_finished(server, tmp_path):
    cube = server.root / "team" / "bad.zarr"
    cube.parent.mkdir()
    sweep.run(CASES / "bad-cell.toml", cube)
    shutil.copytree(cube, tmp_path / "private.zarr")
    (server.root / "link.zarr").symlink_to(tmp_path / "private.zarr")
    (run,) = [run for run in server.get("/api/runs").json() if run["name"] == "bad-cell"]
    assert (run["cube"], run["state"]) == ("team/bad.zarr", "done")
    path = f"/api/runs/{run['id']}"
    answer = server.get(f"{path}/query")
    assert answer.json()[2]["beta"] is None and "1 invalid_input" in answer.headers["X-Notes"]

    (chunk,) = [file for file in (cube / "beta" / "c").rglob("*") if file.is_file()]
    chunk.write_bytes(chunk.read_bytes()[:-1])
    refused = server.get(f"{path}/query")
    assert refused.status_code == 409 and refused.json()["error"].startswith(
        "team/bad.zarr: block 0 is damaged"
    )
    server.finish(server.post(f"{path}/resume"))
    assert server.get(f"{path}/query").json() == answer.json()


def test_a_cube_under_the_root_is_running_while_it_is_written(server):
    def listed():
        return next(run for run in server.get("/api/runs").json() if run["cube"] == "outside.zarr")

    def look_and_stop(done, total):
        run = listed()
        assert run["state"] == "running"
        for action in ("cancel", "resume"):
            assert server.post(f"/api/runs/{run['id']}/{action}").status_code == 409
        raise InterruptedError

    with pytest.raises(InterruptedError):
        sweep.run(tomllib.loads(GIRDER), server.root / "outside.zarr", progress=look_and_stop)
    assert listed()["state"] == "cancelled"
    sweep.run(tomllib.loads(GIRDER), server.root / "outside.zarr")
    assert listed()["state"] == "done"


def test_openapi_describes_the_routes(server):
    paths = server.get("/openapi.json").json()["paths"]
    assert "application/toml" in paths["/api/runs"]["post"]["requestBody"]["content"]
    assert "where" in [parameter["name"] for parameter in paths["/api/runs/{id}/query"]["get"]["parameters"]]
    assert server.get("/api/runs/nothing").status_code == 404
    assert server.get("/api/runs/nothing/calibrate").json() == {"error": "this route takes POST."}
