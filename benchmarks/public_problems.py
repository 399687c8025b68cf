"""The error in beta on 26 hard public problems, by form, sorm, and sorm with auto behind it.

python benchmarks/public_problems.py

A result in brackets does not have the status ok. The last column is the published pf over the exact one.
"""

import sys
from pathlib import Path

from scipy.special import ndtri

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.reliability.public_problems import PROBLEMS, PUBLISHED  # noqa: E402
from tests.support import solve  # noqa: E402

WAYS = {
    "form": {"method": "form"},
    "sorm": {"method": "sorm"},
    "sorm, auto": {"method": "sorm", "fallback": "auto"},
}

if __name__ == "__main__":
    print(f"{'':14}{'beta':>7}" + "".join(f"{way:>12}" for way in WAYS) + f"{'published':>11}")
    trusted = {way: [] for way in WAYS}
    for name, problem in PROBLEMS.items():
        exact = -ndtri(problem.pf)
        line = f"{name:14}{exact:7.3f}"
        for way, settings in WAYS.items():
            result = solve(problem.study(), keep=[], **settings)
            error, ok = result["beta"].item() - exact, result["status"].item() == 1
            trusted[way] += [abs(error)] * ok
            line += f"{error:11.3f} " if ok else f"{f'({error:.3f})':>12}"
        print(line + (f"{PUBLISHED[name] / problem.pf:11.3f}" if name in PUBLISHED else ""), flush=True)
    for way, errors in trusted.items():
        print(
            f"{way}: {len(errors)} of {len(PROBLEMS)} are ok, and the worst of those is {max(errors):.3f} off"
        )
