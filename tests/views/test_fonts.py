from matplotlib import font_manager
from matplotlib.text import Text

import sweep
from sweep.views import fonts
from sweep.views.fonts import choose_fonts
from tests.views import cubes


def test_labels_in_any_script_raise_no_warning(tmp_path):
    names = ["海王丸", "سفينة", "जहाज़", "Волга", "\U0010fffd"]
    found = cubes.cube(tmp_path, {"ship": {"levels": {n: {"p": at} for at, n in enumerate(names)}}}, "p")
    sweep.plot(found, tmp_path / "p.png").savefig(tmp_path / "p.pdf")
    sweep.plot(found, tmp_path / "p.svg")
    assert ">海王丸</text>" in (tmp_path / "p.svg").read_text()  # no font has the last name, so it stays text


def test_a_letter_is_taken_from_another_font():
    """Matplotlib's own STIX fonts have the script letters that DejaVu Sans lacks."""
    text = Text(text="\N{MATHEMATICAL SCRIPT CAPITAL A}")
    assert choose_fonts([text]) and len(text.get_fontfamily()) == 2


def test_a_font_is_found_that_matplotlib_has_not_listed(monkeypatch):
    listed = font_manager.fontManager.ttflist
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [f for f in listed if f.name == "DejaVu Sans"])
    monkeypatch.setattr(
        font_manager, "findSystemFonts", lambda: [f.fname for f in listed if "STIX" in f.name]
    )
    monkeypatch.setattr(fonts, "_installed", fonts._installed.__wrapped__)
    assert choose_fonts([Text(text="\N{MATHEMATICAL SCRIPT CAPITAL A}")])
