import json
import tomllib

import pytest

import sweep
from sweep.views.study_text import study_text
from tests.support import CASES


@pytest.mark.parametrize(
    "source", ["bulk-carrier-life", "tanker-storm", "fleet-sensitivity", CASES / "tanker-modes.toml"]
)
def test_the_text_gives_the_same_study(source):
    study = sweep.load(source)
    text = study_text(json.loads(json.dumps(study.document)))
    again = sweep.load(tomllib.loads(text))
    assert again.digest == study.digest
    assert [axis.name for axis in again.axes] == [axis.name for axis in study.axes]
    assert text.count("\n") < 200 and text.count('plate_thickness", letter') <= 1


def test_any_text_and_number_survive():
    awkward = ['\n"""\\\r\n"', "a.b c", "σ\x7f\x00\t😀", ""]
    document = {
        "description": awkward[0],
        "axes": {
            "ship": {"levels": {label: {"p": label} for label in awkward}},
            "age": [1, 1e-30, -float("inf")],
        },
        "correlations": [{"between": ["a", "b"], "rho": 0.5}],
        "analysis": {"keep": [], "empty": {}, "flag": True},
    }
    assert tomllib.loads(study_text(document)) == document
