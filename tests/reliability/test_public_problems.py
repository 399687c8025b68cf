"""The trial on hard public problems. benchmarks/public_problems.py prints its table."""

import pytest
from scipy.special import ndtri

from sweep.reliability.result import Status
from tests.reliability.public_problems import PROBLEMS, PUBLISHED
from tests.support import solve


def error(name, **settings):
    """In beta, or None unless the status is ok."""
    result = solve(PROBLEMS[name].study(), keep=[], **settings)
    return abs(result["beta"].item() + ndtri(PROBLEMS[name].pf)) if result["status"] == Status.OK else None


def test_the_problems_are_the_published_ones():
    """Three published figures are 2% to 7% off."""
    assert len(PROBLEMS) == 26
    for name, pf in PUBLISHED.items():
        assert PROBLEMS[name].pf == pytest.approx(pf, rel=0.07 if name in ("RP60", "RP77", "RP111") else 0.02)


@pytest.mark.parametrize("name", PROBLEMS)
def test_sorm_with_auto_behind_it_is_right(name):
    assert error(name, method="sorm", fallback="auto") < 0.05


def test_form_is_seldom_far_off_without_saying_so():
    errors = {name: error(name, method="form") for name in PROBLEMS}
    trusted = [value for value in errors.values() if value is not None]
    assert sum(value > 0.3 for value in trusted) <= 1
    assert max(trusted) < 0.35
    assert len(trusted) >= 17  # FORM is within 0.3 on 18
