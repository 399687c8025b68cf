"""The page in headless Chromium, against the real service."""

import csv
import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from pytest import approx

from tests.service.serving import DEADLINE, GIRDER, serve

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    expect.set_options(timeout=1000 * DEADLINE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET.split())
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, or if the page asks any other host for anything."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(1000 * DEADLINE)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    page.close()
    assert not faults


def hover(page, across, down):
    """The tooltip at a place in the picture, given as shares of its width and height."""
    expect(page.locator(".plot:not(.busy) .surface")).to_be_visible()
    box = page.locator(".surface").bounding_box()
    page.locator(".surface").hover(position={"x": across * box["width"], "y": down * box["height"]})
    return page.get_by_role("tooltip").inner_text().split("\n")


def test_from_a_typed_study_to_a_right_value(server, page):
    page.goto(f"{server.url}#/new")
    editor, run = page.get_by_label("Study"), page.get_by_role("button", name="Run study")
    expect(editor).to_have_value(re.compile('name = "fleet"'))

    editor.fill(GIRDER.replace('"normal", mean = 5', '"nromal", mean = 5'))
    expect(page.locator(".marker")).to_contain_text("Did you mean 'normal'?")
    line = next(n for n, text in enumerate(GIRDER.split("\n"), 1) if text.startswith("load ="))
    expect(page.locator(".marker")).to_have_attribute("data-line", str(line))
    expect(run).to_be_disabled()
    editor.fill(GIRDER.replace("std = 2 }", "std = }"))
    expect(page.get_by_role("alert")).to_contain_text(f"line {line}")
    expect(page.locator(".marker")).to_have_attribute("data-line", str(line))

    editor.fill(GIRDER)
    expect(page.locator("#verdict")).to_contain_text("Cases30")
    run.click()
    expect(page.get_by_role("heading", name="β against age, by maintenance")).to_be_visible()
    assert hover(page, 0.99, 0.99) == ["β = 1.4000", "age 20 year", "maintenance low"]

    page.get_by_label("Second axis").select_option("strength")
    page.get_by_label("Picture").select_option("heatmap")
    page.get_by_label("maintenance", exact=True).fill("1")
    expect(page.locator("#caption")).to_contain_text("maintenance high")
    expected = ["β = 3.4000", "age 15 year", "strength 15 MN m"]
    assert hover(page, 0.7, 0.1) == expected

    link = page.url
    page.goto("about:blank")
    page.goto(link)
    assert hover(page, 0.7, 0.1) == expected

    page.get_by_label("worst over maintenance").check()
    expect(page.locator("#caption")).to_contain_text("lowest over maintenance")
    assert hover(page, 0.7, 0.1)[0] == "β = 2.8000"
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert download.value.suggested_filename == "girder.csv"
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert len(rows) == 15 and float(rows[-2]["beta"]) == approx(2.8)

    page.get_by_role("link", name="Schedule").click()
    page.get_by_role("button", name="Schedule").wait_for()
    page.get_by_label("Target β").fill("2.5")
    page.get_by_label("Only these cases").fill("strength=12.5\nmaintenance=high")
    page.get_by_role("button", name="Schedule").click()
    expect(page.locator("#result tbody")).to_contain_text("highfalls15")


def test_calibrate_and_sensitivity(server, rule, page):
    page.goto(server.url)
    page.get_by_role("link", name="abs-rule").click()
    page.get_by_role("link", name="Calibrate").click()
    page.get_by_role("button", name="Calibrate").click()
    # An independent SciPy solver gives 1.0874 and 1.1596.
    expect(page.locator("#result")).to_contain_text("gamma_sw, fitted1.087gamma_w, fitted1.160")
    page.get_by_role("link", name="Sensitivity").click()
    page.get_by_role("button", name="Analyse").click()
    # Breadth scales strength and loads alike.
    expect(page.get_by_role("row", name="length to breadth")).to_contain_text("0.0%0.0%")


def test_a_token_an_attached_table_and_labels_that_stay_text(page, tmp_path):
    markup, token = "<img src=x onerror=alert(1)>", "a-token-for-this-test"
    study = GIRDER.replace('{ values = [10, 12.5, 15], units = "MN m" }', '{ table = "ships.csv" }')
    study = study.replace("strength = {", "ship = {").replace("A girder that wastes", markup)
    (tmp_path / "mine.toml").write_text(study.replace('"normal", mean = "s', '"lognormal", mean = "s'))
    (tmp_path / "ships.csv").write_text(f'ship,strength\n"{markup}, a:b",1\nsound,15\n')
    with serve(tmp_path / "root", SWEEP_TOKEN=token) as server:
        page.goto(f"{server.url}#/new")
        page.get_by_label("Token").fill("wrong")
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("alert")).to_contain_text("not this service's token")
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()

        expect(page.locator("#verdict")).to_contain_text("valid")
        page.locator("[name=open]").set_input_files([tmp_path / "mine.toml", tmp_path / "ships.csv"])
        expect(page.locator("#verdict")).to_contain_text("Cases20")
        page.get_by_role("button", name="Run study").click()
        expect(page.locator("#caption")).to_contain_text(f"ship {markup}, a:b")
        # The first ship wastes to nothing, which a lognormal variable cannot.
        tooltip = hover(page, 0.99, 0.99)
        assert (tooltip[0], tooltip[-1]) == ("β = no answer", "status: invalid input")
        expect(page.locator("main img")).to_have_count(0)
        page.get_by_role("link", name="Runs").click()
        expect(page.get_by_role("row", name="girder")).to_contain_text(markup)
        expect(page.locator("main img")).to_have_count(0)
        page.goto("about:blank")
