"""How often each sampler's 95% interval covers the exact pf, over 200 seeds. The aim is at least 90%.

python benchmarks/intervals.py [--quick] [--shapes NAME ...]

The shapes are those of the contract suite. A run that says `doubtful` counts as it stands.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtr

import sweep
from sweep.engine.solving.model import Model
from sweep.reliability.methods import METHODS
from sweep.reliability.result import Options

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.reliability.shapes import SHAPES, mean_of, standard  # noqa: E402
from tests.support import solve  # noqa: E402

SAMPLERS = [
    ("monte_carlo", "random"),
    ("monte_carlo", "latin"),
    ("monte_carlo", "sobol"),
    ("importance", "random"),
    ("directional", "random"),
    ("subset", "random"),
    ("auto", "random"),
]
TARGET_COV = 0.1


def coverage(shape, method, points, seeds):
    study = sweep.load(shape.study())
    model = Model(study)
    model.compiled = True
    problem, _ = model.problem(study.limit_states["g"].formula, {})
    results = [METHODS[method].solve(problem, Options(TARGET_COV, None, s, points)) for s in range(seeds)]
    pf = ndtr(-np.concatenate([result.beta for result in results]))
    cov = np.concatenate([result.extras["pf_cov"] for result in results])
    return np.mean(abs(pf - shape.pf) <= 1.96 * cov * pf)


def passage_coverage(seeds):
    """On a rate with a kink at a random age, whose integral over time has a closed form."""
    rate = "1e-4 * exp(2 * u2) * max(age - 5 - 2 * u1, 0)"
    study = standard("u1", 2, 0).study()
    study |= {"axes": {"age": [3]}, "limit_states": {"g": {"crossing_rate": rate, "over": "age"}}}
    u2, weights = np.polynomial.hermite_e.hermegauss(120)

    def failed(u1):
        ramp = np.maximum(-2 - 2 * u1, 0) ** 2 - np.maximum(-5 - 2 * u1, 0) ** 2
        return -np.expm1(-5e-5 * np.outer(ramp, np.exp(2 * u2))) @ weights / weights.sum()

    results = [solve(study, target_cov=TARGET_COV, seed=seed, keep=[]) for seed in range(seeds)]
    pf, cov = (np.ravel([result[name] for result in results]) for name in ("pf", "pf_cov"))
    return np.mean(abs(pf - mean_of(failed)) <= 1.96 * cov * pf)


def main(shapes, seeds):
    print(f"{'':20}" + "".join(f"{name:>15}" for name in shapes))
    lowest = 1.0
    for method, points in SAMPLERS:
        row = [coverage(SHAPES[name], method, points, seeds) for name in shapes]
        label = method if points == "random" else f"{method}, {points}"
        print(f"{label:20}" + "".join(f"{share:15.1%}" for share in row), flush=True)
        lowest = min(lowest, *row)
    passage = passage_coverage(seeds)
    print(f"first passage: {passage:.1%}")
    print(f"lowest: {min(lowest, passage):.1%} of {seeds} seeds")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, metavar="NAME")
    parser.add_argument("--quick", action="store_true", help="20 seeds")
    options = parser.parse_args()
    main(options.shapes or ["skewed", "saddle", "four_branches", "needle"], 20 if options.quick else 200)
