"""`run`, `check`, `studies` and `status` as a user types them."""

import csv
import json
import os
import pty
import shlex
import signal
import subprocess
import sys

import psutil
import pytest

import sweep
from sweep.cli.progress import format_seconds
from tests import support
from tests.rig import CASES, STUDY, SWEEP, flip_bit, gone, make, receipts, wait_for, write_study


def test_run_sums_up_and_offers_a_query_that_works(cli, tmp_path):
    write_study(tmp_path / "study.toml")
    done = cli("run", "study.toml", "-o", "my cube")
    assert (done.returncode, done.stderr) == (0, "")
    first, *rest = done.stdout.splitlines()
    assert first.startswith("my cube: 459 cases in ")
    verdict = rest.pop(3).partition("; this took")[0]
    assert verdict.endswith(("agrees within 0.01", "agrees within 0.02"))  # FORM is exact here
    assert rest == [
        "beta    -1.1704 to 5.0000",  # (8 - 18) / sqrt(73), and 25 / 5
        "worst   strength=10, load=9, upkeep=poor, limit_state=double",
        "status  918 ok (918 results: 459 cases, 2 limit states)",
        "next    sweep query 'my cube' --worst 10",
    ]
    assert "-1.1704" in cli(*shlex.split(rest[-1])[2:]).stdout
    again = json.loads(cli("run", "study.toml", "-o", "my cube", "--format", "json").stdout)
    assert (again["complete"], again["solved"]) == (True, 0)
    changed = cli("run", "study.toml", "-o", "my cube", "--set", "variables.r.std=2")
    assert changed.returncode == 2 and "different study" in changed.stderr


def test_cases_without_an_answer_are_counted_and_are_no_failure(cli):
    done = cli("run", support.CASES / "bad-cell.toml")
    assert done.returncode == 0 and "status  2 ok, 1 invalid_input" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([support.CASES / "refused/typo.toml", "--workers", 2], "typo.toml: "),
        ([support.CASES / "refused/correlation.toml"], "correlation"),
        (["abs-rule", "--workers", 2, "--scheduler", "127.0.0.1:1"], "only one of"),
        (["abs-rule", "--scheduler", "http://a b"], "not an address"),
        (["abs-rule", "--workers", 99999], "1 to 1024"),
        (["abs-rule", "--reuse", "absent.zarr"], "no cube here"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path, words, message):
    done = cli("run", *words)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_run_imports_no_heavy_library(tmp_path):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import sweep.cli as c; c.main()"
    )
    command = [sys.executable, "-c", script, "run", write_study(tmp_path / "study.toml")]
    modules = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in modules and not {"xarray", "pandas", "zarr", "distributed", "scipy.stats"} & set(
        modules
    )


def test_check_estimates_the_size_and_writes_nothing(cli, tmp_path):
    axes = {**STUDY["axes"], "strength": {"start": 10, "stop": 26, "count": 20_000, "units": "MN m"}}
    study = write_study(tmp_path / "study.toml", {**STUDY, "axes": axes})
    text = cli("check", study, "--workers", 2).stdout
    assert "540,000 in" in text and "MN m" in text and "on 2 workers" in text
    estimate = sweep.check(study)
    assert list(tmp_path.iterdir()) == [study] and estimate.seconds > 0
    assert estimate.axes == {"strength": 20_000, "load": 9, "upkeep": 3}
    sweep.run(study, tmp_path / "cube")
    size = sum(path.stat().st_size for path in (tmp_path / "cube").rglob("*") if path.is_file())
    assert estimate.bytes == pytest.approx(size, rel=0.25)


def test_studies_lists_and_prints(cli, tmp_path):
    assert "abs-rule" in [row["name"] for row in json.loads(cli("studies", "--format", "json").stdout)]
    (tmp_path / "mine.toml").write_text(cli("studies", "abs-rule").stdout)
    assert sweep.load(tmp_path / "mine.toml").digest == sweep.load("abs-rule").digest


def test_verify_names_damaged_and_missing_blocks(cli, tmp_path):
    make(tmp_path / "cube")
    assert "complete and verified" in cli("status", "cube", "--verify").stdout
    flip_bit(tmp_path / "cube/alpha/c/0/0/0/0/0")
    for block in (3, 4, 5, 9):
        (tmp_path / f"cube/block-receipts/{block}").unlink()
    plain = cli("status", "cube", "--format", "csv")
    [row] = csv.DictReader(plain.stdout.splitlines())
    assert plain.returncode == 0 and int(row["counts.pending"]) == 2 * (CASES - int(row["cases_done"])) > 0
    done = cli("status", "cube", "--verify")
    assert done.returncode == 1
    assert "block 0 is damaged: alpha/c/0/0/0/0/0 fails its checksum\nmissing blocks: 3-5, 9\n" in done.stderr


def test_ctrl_c_at_a_terminal_shows_the_bar_then_stops_everything(tmp_path):
    axes = {**STUDY["axes"], "strength": {"start": 10, "stop": 26, "count": 10_000}}
    axes["load"] = {"start": 1, "stop": 9, "count": 3000}
    study = write_study(tmp_path / "study.toml", {**STUDY, "axes": axes, "analysis": {"keep": []}})
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [*SWEEP, "run", study], cwd=tmp_path, stderr=terminal, env=environment, process_group=0
    ) as process:
        shown = b""
        try:
            while b" left" not in shown:
                shown += os.read(screen, 4096)
            members = psutil.Process(process.pid).children(recursive=True)
        finally:
            os.killpg(process.pid, signal.SIGINT)
        os.close(terminal)
        while b"resume" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 1 and b"Traceback" not in shown
    assert b"of 90,000,000 cases" in shown and b"a second" in shown and b"Interrupted." in shown
    assert members and wait_for(lambda: all(map(gone, members)))
    assert (
        receipts(tmp_path / "margin.zarr") and not sweep.status(tmp_path / "margin.zarr", verify=True).damaged
    )


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.01, "under 0.1 s"), (9.96, "10 s"), (600, "10 min"), (3e5, "3 days")]
)
def test_times_read_well(seconds, text):
    assert format_seconds(seconds) == text


def test_version_and_short_help(cli):
    assert cli("--version").stdout == f"hullsweep {sweep.__version__}\n"
    assert "--worst" in cli("query", "-h").stdout
