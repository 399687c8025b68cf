"""The page in headless Chromium, against the real service."""

import csv
import re

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.service.serving import GIRDER, LONG, serve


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


LISTED = GIRDER.replace(
    'strength = { values = [10, 12.5, 15], units = "MN m" }', 'ship = { table = "ships.csv" }'
)
NAMES = ["Ægir", "第十八 共同丸 と その 長い 名前 の 船", "Северная звезда", "نجمة البحر", "Plain"]


def ships(strengths):
    text = "ship,strength\n" + "".join(
        f"{name},{value}\n" for name, value in zip(NAMES, strengths, strict=False)
    )
    return {"name": "ships.csv", "mimeType": "text/csv", "buffer": text.encode()}


@pytest.fixture(scope="module")
def listed(server):
    files = {"study": ("study.toml", LISTED), "tables": ("ships.csv", ships([15, 14, 10, 12, 13])["buffer"])}
    return server.finish(server.post("/api/runs", files=files))


def test_an_attached_file_is_used_or_the_page_says_that_it_is_not(server, listed, page):
    verdict, run = page.locator("#verdict"), page.get_by_role("button", name="Run study")
    page.goto(f"{server.url}#/new?from={listed}")
    expect(verdict).to_contain_text("Cases50")
    page.locator("[name=tables]").set_input_files(ships([15, 14]))
    expect(verdict).to_contain_text("ships.csv replaces the study's own table")
    expect(verdict).to_contain_text("Cases20")

    page.get_by_label("Remove ships.csv").click()
    page.locator("[name=tables]").set_input_files(ships([15, 14, 13]) | {"name": "other.csv"})
    expect(verdict).to_contain_text("does not read the attached other.csv")
    expect(verdict).not_to_contain_text("valid")
    expect(run).to_be_disabled()
    page.get_by_role("button", name="Use it as ship").click()
    expect(verdict).to_contain_text("Cases30")
    page.reload()
    expect(verdict).to_contain_text("Cases30")
    expect(run).to_be_enabled()


def test_a_study_in_a_legacy_encoding_opens_as_in_the_command(server, page):
    text = GIRDER.replace("A girder that wastes", "Балка корпуса, которая ржавеет с каждым годом")
    page.goto(f"{server.url}#/new")
    expect(page.locator("#verdict")).to_contain_text("valid")
    page.locator("[name=open]").set_input_files(
        {"name": "a.toml", "mimeType": "text/plain", "buffer": text.encode("cp1251")}
    )
    expect(page.get_by_label("Study")).to_have_value(text)
    expect(page.locator("#verdict")).to_contain_text("read as cp1251")


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    return download.value.path().read_bytes()


def test_the_worst_ship_is_named_and_all_of_it_downloads(server, listed, page):
    page.goto(f"{server.url}#/runs/{listed}/explore?x=age&y=maintenance")
    expect(page.locator("#worst")).to_contain_text(NAMES[2])
    page.get_by_label("Find ship").fill("ЗВЕЗД")
    page.get_by_label("Find ship").press("Enter")
    expect(page.locator("#caption")).to_contain_text(NAMES[2])
    page.get_by_label("worst over ship").check()
    expect(page.locator("#caption")).to_contain_text("lowest over ship")
    assert hover(page, 0.99, 0.99) == [
        "β = 0.40000",
        "age 20 year",
        "maintenance low",
        f"worst ship: {NAMES[2]}",
    ]

    assert len(saved(page, "All cases").splitlines()) == 1 + 50
    assert saved(page, "Picture").startswith(b"\x89PNG")
    page.get_by_label("Target β").fill("2.345")
    page.get_by_label("Target β").press("Enter")
    assert b"2.345" in saved(page, "Report")

    page.get_by_role("link", name="Schedule").click()
    page.get_by_role("button", name="Schedule").wait_for()
    page.get_by_label("Target β").fill("2.5")
    page.get_by_label("Design life").fill("99")
    page.get_by_role("button", name="Schedule").click()
    expect(page.get_by_role("alert")).to_contain_text("Design life: the results end at age 20")
    page.get_by_label("Design life").fill("")
    page.get_by_role("button", name="Schedule").click()
    rows = list(csv.DictReader(saved(page, "CSV").decode().splitlines()))
    assert len(rows) == 10 and [row["outcome"] for row in rows if row["ship"] == "Ægir"] == ["falls", "holds"]
    expect(page.locator("main")).not_to_contain_text("--")


@pytest.mark.parametrize("view", ["x=age&y=ship", "x=age&y=ship&kind=heatmap", "x=ship&y=maintenance"])
def test_a_picture_fits_a_phone_in_any_script(server, listed, page, view):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{server.url}#/runs/{listed}/explore?{view}")
    expect(page.locator(".plot:not(.busy) .surface")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".surface").bounding_box()["width"] > 190
    frame = page.locator(".chart").bounding_box()
    for text in page.locator(".chart text").all():
        box = text.bounding_box()
        assert frame["x"] - 1 <= box["x"] <= frame["x"] + frame["width"] - box["width"] + 1, (
            text.text_content()
        )


def test_a_waiting_run_shows_its_place_and_is_deleted_only_after_a_yes(page, tmp_path):
    with serve(tmp_path, "--workers", 1) as server:
        endless = LONG.replace("keep = []", 'method = "subset"')
        *_, last = (server.submit(text).json()["id"] for text in (endless, GIRDER, GIRDER))
        page.goto(f"{server.url}#/runs/{last}")
        expect(page.locator("main")).to_contain_text("number 2 in line")
        assert server.delete(f"/api/runs/{last}").status_code == 409
        page.get_by_role("button", name="Cancel run").click()
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.get_by_role("button", name="Delete").click()
        assert server.run(last)["state"] == "cancelled"
        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Delete").click()
        expect(page.locator("tbody tr")).to_have_count(2)
        assert not list(tmp_path.rglob(f"*{last}*"))
        page.goto("about:blank")
