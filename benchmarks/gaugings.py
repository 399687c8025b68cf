"""How often the forecast's interval holds the truth, and how well the scatter is split, on simulated surveys.

python -m benchmarks.gaugings [SURVEYS]
"""

import sys

import numpy as np

import sweep
from tests.analysis.gaugings.surveys import TRUTHS, survey

SETTINGS = {
    "300 readings to 15 years": {},
    "the same, CoV 1.1": {"cov": 1.1},
    "the same, error 0.5 mm": {"error": 0.5},
    "30 readings": {"count": 30},
    "one survey at 15 years": {"ages": (15,)},
}


def main(surveys: int) -> None:
    print("setting, covered, median interval / truth, median cov, median gauge_std, surveys with outliers")
    for name, setting in SETTINGS.items():
        rows = []
        for seed in range(surveys):
            truth = list(TRUTHS.values())[seed % len(TRUTHS)]
            fit = sweep.fit(survey(seed, truth, **setting))
            ends = np.array([fit.forecast.lower, fit.forecast.upper]) / truth(30)
            rows.append(
                [ends[0] <= 1 <= ends[1], *ends, fit.models[0].cov, fit.gauge_std, bool(fit.outliers)]
            )
        covered, *_, flagged = np.sum(rows, 0)
        _, lower, upper, cov, error, _ = np.median(rows, 0)
        print(
            name,
            f"{covered:.0f}/{surveys}",
            f"{lower:.2f} to {upper:.2f}",
            f"{cov:.2f}",
            f"{error:.2f}",
            int(flagged),
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
