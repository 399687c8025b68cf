"""Helpers that many test folders share."""

from pathlib import Path

CASES = Path(__file__).parent / "cases"


def solve(source, **settings):
    """Every output of a study over its whole grid, in this process."""
    from sweep.engine.solving.evaluate import evaluate_block
    from sweep.study.loading import load

    study = load(source, set={f"analysis.{key}": value for key, value in settings.items()})
    return evaluate_block(study, tuple(slice(0, length) for length in study.shape))
