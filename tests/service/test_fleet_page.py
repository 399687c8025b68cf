"""A fleet engineer on the page: from a messy workbook to the ranking, and from a survey to a section."""

import io
import re

import openpyxl
from playwright.sync_api import expect
from pytest import approx

import sweep

FOOT = 0.3048
CLEAN = """ship,type,built,length,breadth,depth,draught,block_coefficient
Ægir,tanker,2020,174,32.2,19.1,13,0.8
Borealis,tanker,2006,264,48,23.2,17,0.83
Castor,bulk carrier,2012,222,32.3,20.1,14.4,0.87
"""


def messy(path):
    """The ships of CLEAN as an office keeps them. The depth is in feet too, and does not say so."""
    book = openpyxl.Workbook()
    ships = [line.split(",") for line in CLEAN.splitlines()[1:]]
    rows = [
        [name, int(built), *(float(size) / FOOT for size in sizes), float(cb)]
        for name, _, built, *sizes, cb in ships
    ]
    for row in (
        ["Fleet list, December"],
        [],
        ["Vessel", "Delivered", "Dimensions (ft)", None, "Moulded height", "Draft (ft)", "Cb"],
        [None, None, "Lpp", "Beam"],
        ["Tankers"],
        *rows[:2],
        ["Bulk carriers"],
        rows[2],
        ["Dorado", "N/A", *rows[2][2:]],
        ["* Dorado is being sold."],
    ):
        book.active.append(row)
    book.active.merge_cells("C3:D3")
    book.save(path)
    return path


def test_from_a_messy_workbook_to_the_ranking(server, page, tmp_path):
    page.goto(f"{server.url}#/fleet")
    page.locator("[name=ships]").set_input_files(messy(tmp_path / "fleet.xlsx"))
    expect(page.get_by_label("Column for Length")).to_have_value("Lpp")
    expect(page.get_by_label("Unit of Length")).to_have_value("ft")
    expect(page.get_by_label("Column for Depth")).to_have_value("")
    page.get_by_label("Column for Depth").select_option("Moulded height")
    expect(page.get_by_role("row", name="Depth")).to_contain_text("assumed")
    page.get_by_label("Unit of Depth").select_option("ft")
    expect(page.get_by_role("heading", name="1 row cannot be used")).to_be_visible()
    expect(page.get_by_role("button", name="Rank 3 ships")).to_be_disabled()
    page.get_by_label("Leave these rows out").check()
    expect(page.get_by_role("button", name="Rank 3 ships")).to_be_enabled()
    page.reload()
    page.get_by_role("button", name="Rank 3 ships").click()

    page.get_by_label("Year", exact=True).fill("2026")
    page.get_by_label("Year", exact=True).press("Enter")
    expect(page.locator("main")).to_contain_text("Short of the target in 2026")
    (tmp_path / "clean.csv").write_text(CLEAN, encoding="utf-8")
    expected = sweep.rank(tmp_path / "clean.csv", year=2026).ships
    rows = [row.split("\t") for row in page.locator("#ranking tbody tr").all_inner_texts()]
    assert [(row[1], row[3]) for row in rows] == [(ship["ship"], ship["falls_short"]) for ship in expected]
    assert [float(row[2]) for row in rows] == approx([ship["pf"] for ship in expected], rel=0.05)
    expect(page.locator("main")).to_contain_text("Maintenance, for every ship: normal")
    expect(page.locator("main")).to_contain_text("Dorado, row 10")

    with page.expect_download() as download:
        page.get_by_role("button", name="Excel").click()
    head, *ships = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))["ranking"].values
    assert [ship[head.index("Annual pf")] for ship in ships] == approx([s["pf"] for s in expected], rel=1e-4)
    page.get_by_label("Find a ship").fill("cast")
    expect(page.locator("#ranking tbody tr")).to_have_count(1)


def test_from_a_survey_to_a_section_for_ship_life(server, page, tmp_path):
    survey, section = tmp_path / "survey.csv", tmp_path / "midship.csv"
    readings = "".join(f"deck 1,20,{17 + 0.1 * (n % 7):.1f},{17.6 - 0.1 * (n % 5):.1f}\n" for n in range(20))
    survey.write_text(f"Structural member,Org. thk.,Gauged,\n,mm,P,S\n{readings}")
    section.write_text(sweep.studies("tanker-section.csv"))
    page.goto(f"{server.url}#/survey")
    page.locator("[name=survey]").set_input_files(survey)
    expect(page.get_by_role("alert")).to_contain_text("age at the survey is not stated")
    page.get_by_label("Age at the survey").fill("15")
    page.get_by_label("Age at the survey").press("Enter")
    page.locator("[name=section]").set_input_files(section)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the section").click()
    assert download.value.path().read_text() == sweep.fit(survey, age=15, section=section).section_csv
    expect(page.locator("main")).not_to_contain_text("--")

    page.get_by_role("button", name="Open it in ship-life").click()
    expect(page.locator("#verdict")).to_contain_text("The study is valid")
    expect(page.get_by_label("Study")).to_have_value(re.compile('section = "surveyed-section.csv"'))
