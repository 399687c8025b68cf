import base64
import html
import json
import re
import tomllib

import pytest

import sweep
from tests.analysis.calibration import beams
from tests.support import CASES
from tests.views import cubes


def part(page, name):
    """The text of one section, with a space between its cells."""
    markup = re.search(rf'<section id="{name}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_the_report_on_the_rule_ships(cli, tmp_path):
    study = sweep.run(CASES / "abs-rule.toml", tmp_path / "rule.zarr").attrs["study_digest"]
    assert cli("report", "rule.zarr", "-o", "rule.html").returncode == 0
    page = (tmp_path / "rule.html").read_text()

    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert "<script" not in page and page.count("<img") >= 4
    # SSC-368, Table 2.2: the longest and fullest ship is the worst, at 3.0236.
    assert "yield 3.024" in part(page, "results")
    assert re.search(r"status 366 \d 0.85 yield 3.024", part(page, "worst"))
    # An independent SciPy solver gives 1.0874 and 1.1596.
    assert re.search(
        r"gamma_sw 1.087\d fitted gamma_w 1.159\d fitted phi 0.8600 fixed", part(page, "calibration")
    )
    assert "overstates" in part(page, "accuracy")
    assert "modulus * yield_stress - still_water - wave < 0" in part(page, "assumptions")
    assert "yield_stress lognormal 234 cov = 0.07; nominal = 235" in part(page, "distributions")
    assert study in part(page, "provenance")
    assert (
        sweep.load(tomllib.loads(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]))).digest == study
    )


def test_cases_without_an_answer_are_counted(tmp_path):
    path = sweep.report(cubes.troubled(tmp_path), tmp_path / "r.html", target=3, crosscheck=False)
    page = path.read_text()
    # The finite betas are 2, 4, 1 and 2.
    assert "margin 1.000 2.250 +∞ 3 2 2" in part(page, "results")
    assert "No answer in 2 of 8 results" in page and "turned off" in part(page, "accuracy")
    assert 'id="calibration"' not in page


def test_an_analysis_that_cannot_be_done_gives_its_reason(tmp_path):
    page = sweep.report(cubes.troubled(tmp_path), tmp_path / "r.html", where={"step": 2}).read_text()
    assert "covers only: <strong>step 2" in page and "No case has an answer" in part(page, "worst")
    assert "No sensitivity: No case has a finite beta" in part(page, "sensitivity")


def test_a_system_across_an_axis_does_not_hide_its_members(tmp_path):
    states = {"plate": "size - u", "hull": {"series": ["plate"], "over": "size"}}
    found = cubes.cube(tmp_path, {"size": [2, 4]}, "", limit_states=states)
    page = sweep.report(found, tmp_path / "r.html").read_text()
    # 1 - (1 - 0.022750)(1 - 0.000032) is a beta of 1.9994.
    assert re.search("status 2 plate 2.000 .* all hull 1.999 2.28e-02 ok", part(page, "worst"))
    assert "Lowest β</dt><dd>2.000" in page
    assert "Shares of the variance" in page
    assert "not solved again" in part(page, "accuracy") and "hull" not in part(page, "accuracy")


def test_labels_stay_text(tmp_path):
    markup = "<script>alert(1)</script>"
    found = cubes.cube(tmp_path, {"ship": {"levels": {markup: {"p": 3}}}}, "p", description=markup)
    page = sweep.report(found, tmp_path / "r.html", crosscheck=False).read_text()
    assert "<script" not in page and markup in part(page, "worst")


def test_a_damaged_cube_gets_no_report(tmp_path):
    cubes.ageing(tmp_path)
    next(path for path in (tmp_path / "drawn.zarr" / "alpha" / "c").rglob("*") if path.is_file()).unlink()
    with pytest.raises(sweep.RunError, match="damaged"):
        sweep.report(tmp_path / "drawn.zarr", tmp_path / "r.html")
    assert not (tmp_path / "r.html").exists()


def test_the_opening_comment_reaches_the_report(tmp_path):
    (tmp_path / "base.toml").write_text(
        "# base.toml\n# Assumptions:\n# - Steel is <mild>,\n#   and `r` is its strength.\n"
        'description = """\n# No comment\n"""  # nor this\n'
        '[variables]\n# A detail\nr = { distribution = "normal", mean = 3, std = 1 }\n'
        '[limit_states]\ng = "r"\n'
    )
    (tmp_path / "mine.toml").write_text('extends = "base.toml"\n\n# A ship [ours]\n# in ballast.\n')
    sweep.run(tmp_path / "mine.toml", tmp_path / "mine.zarr")
    page = sweep.report(tmp_path / "mine.zarr", tmp_path / "r.html", crosscheck=False).read_text()
    assert (
        "used. A ship [ours] in ballast. From base.toml, which this study extends: Assumptions: "
        "Steel is <mild>, and r is its strength. Method"
    ) in part(page, "assumptions")
    assert '<p class="item">Steel is &lt;mild&gt;, and <code>r</code> is its strength.</p>' in page

    # Other words make no other study.
    reworded = sweep.load(tmp_path / "mine.toml", set=["assumptions=None, really."])
    assert reworded.digest == sweep.load(tmp_path / "mine.toml").digest
    found = sweep.run(reworded, tmp_path / "new.zarr", reuse=tmp_path / "mine.zarr")
    assert json.loads(found.attrs["study"])["assumptions"] == "None, really."


@pytest.fixture(scope="module")
def eurocode(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "eurocode.zarr"
    sweep.run(CASES / "eurocode.toml", path)
    return path


def test_the_report_opens_with_the_rounded_proposal(eurocode, tmp_path):
    seen = []
    options = {"round": 0.05, "crosscheck": False, "progress": lambda done, total: seen.append(done)}
    page = sweep.report(eurocode, tmp_path / "r.html", **options).read_text()
    proposal = part(page, "calibration")
    assert page.index('id="calibration"') < page.index('id="results"')
    # Köhler, Hingorani and Sørensen (2021): 1.19 and 1.94, from a weighted mean of 3.7415.
    assert re.search(
        r"gamma_G 1.35 1.1[89]\d\d 1.20 fitted gamma_wind 1.50 1.9[34]\d\d 1.95 fitted", proposal
    )
    assert re.search(r"weighted mean β of the ships .* present 3.74[12] ", proposal)
    assert "weighted by use * often" in proposal and "By load" in proposal and "snow 10.0%" in proposal
    pictures = [base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', page)]
    assert "By self weight" not in proposal and "<!-- self weight -->" not in "".join(pictures[:3])
    assert not re.search(r"\s--[a-z]", re.sub("base64,[^>]*", "", page) + "".join(pictures))
    assert len(seen) > 3 and seen == sorted(seen)


def test_the_report_takes_the_options_of_calibrate(cli, tmp_path):
    beams.beams(tmp_path)
    flags = ["--factor", "g_live=g_dead", "--target-pf", "0.01", "--by", "scatter", "--where", "live=1"]
    assert cli("report", "beams.zarr", *flags, "--no-crosscheck").returncode == 0
    proposal = part((tmp_path / "report.html").read_text(), "calibration")
    found = [float(value) for value in re.findall(r"g_live ([\d.]+) tied to g_dead", proposal)]
    assert [beams.lowest([g, g])[1, at] for at, g in enumerate(found)] == pytest.approx(
        [2.3263] * 3, abs=1e-3
    )
    with pytest.raises(sweep.InputError, match="no factor 'g'"):
        sweep.report(tmp_path / "beams.zarr", tmp_path / "r.html", factors={"g": 1})


def test_an_adopted_rule_is_the_one_presented(tmp_path):
    former = {"g_dead": 1.8, "g_live": 1.8, "size": "(g_dead + g_live * live) / 0.9"}
    cube = beams.beams(tmp_path, former, adopt={"g_dead": 2.5, "g_live": 2.75})
    page = sweep.report(cube, tmp_path / "r.html", crosscheck=False).read_text()
    rule = part(page, "calibration")
    assert "factor former adopted g_dead 1.80 2.50 g_live 1.80 2.75" in rule and "fitted" not in rule
    before, after = beams.lowest([1.8, 1.8]), beams.lowest([2.5, 2.75])
    assert f"former {before.mean():.3f} {before.std():.3f} {before.min():.3f}" in rule
    assert f"adopted {after.mean():.3f} {after.std():.3f} {after.min():.3f}" in rule
    assert "g_dead 2.5 adopted in the rule; formerly 1.8" in part(page, "assumptions")

    again = sweep.report(cube, tmp_path / "r.html", objective="beta", crosscheck=False).read_text()
    assert re.search(r"factor adopted proposed g_dead 2.50 \S+ fitted", part(again, "calibration"))


@pytest.mark.parametrize("start", [5, "3 + 2 * live"])
def test_the_start_of_a_search_is_no_former_rule(tmp_path, start):
    study = {
        **beams.BEAMS,
        "parameters": {"size": start},
        "analysis": {"solve_for": "size", "target_beta": 3},
    }
    cube = sweep.run(study, tmp_path / "solved.zarr")
    beams.calibrate(cube, factors={"g_dead": 2.5, "g_live": 2.75}, output=tmp_path / "new.zarr")
    page = sweep.report(tmp_path / "new.zarr", tmp_path / "r.html", crosscheck=False).read_text()
    rule, after = part(page, "calibration"), beams.lowest([2.5, 2.75])
    assert f"adopted {after.mean():.3f} {after.std():.3f} {after.min():.3f}" in rule
    assert "factor adopted g_dead 2.50 g_live 2.75" in rule and "no former rule" in rule
    assert rule.count("former") == 1 and "→" not in rule and "hange" not in rule


def test_certain_failure_gets_no_number(tmp_path):
    found = cubes.cube(tmp_path, {"size": [-200, 2, 4]}, "size")
    page = sweep.report(found, tmp_path / "r.html", crosscheck=False).read_text()
    assert "Lowest β</dt><dd>certain failure" in page
    assert "margin < −4.75 3.000 4.000" in part(page, "results")
    assert sweep.plot(found).axes[0].get_ylim()[0] == pytest.approx(-8, abs=3)
