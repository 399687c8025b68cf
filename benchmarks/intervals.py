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
from sweep.engine.model import Model
from sweep.reliability.methods import METHODS
from sweep.reliability.result import Options

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.reliability.shapes import SHAPES  # noqa: E402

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


def main(shapes, seeds):
    print(f"{'':20}" + "".join(f"{name:>15}" for name in shapes))
    lowest = 1.0
    for method, points in SAMPLERS:
        row = [coverage(SHAPES[name], method, points, seeds) for name in shapes]
        label = method if points == "random" else f"{method}, {points}"
        print(f"{label:20}" + "".join(f"{share:15.1%}" for share in row), flush=True)
        lowest = min(lowest, *row)
    print(f"lowest: {lowest:.1%} of {seeds} seeds")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, metavar="NAME")
    parser.add_argument("--quick", action="store_true", help="20 seeds")
    options = parser.parse_args()
    main(options.shapes or ["skewed", "saddle", "four_branches", "needle"], 20 if options.quick else 200)
