"""How often each method calls an outside program, by the digits that it prints."""

import math
import tempfile
from pathlib import Path

import sweep

STUDY = {
    "variables": {
        "fy": {"distribution": "lognormal", "mean": 350, "cov": 0.08},
        "t": {"distribution": "normal", "mean": 20, "cov": 0.03},
        "load": {"distribution": "gumbel", "mean": 3000, "cov": 0.15},
    },
    "limit_states": {"collapse": "capacity(fy, t) - load"},
}


def measure(method, digits):
    """The calls and beta."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "calls")

        def capacity(fy, t):
            value = 0.9 * fy * math.pow(t, 1.2) / 20**0.2
            with log.open("a") as file:
                file.write(".")
            return float(f"{value:.{digits}g}")

        study = sweep.load({**STUDY, "analysis": {"method": method}}, functions={"capacity": capacity})
        beta = sweep.run(study, Path(folder, "cube")).beta.item()
        return log.stat().st_size, beta


if __name__ == "__main__":
    for method in ("form", "sorm", "importance", "auto"):
        cells = [f"{calls:,} (beta {beta:.3f})" for calls, beta in (measure(method, d) for d in (17, 5, 4))]
        print(f"| `{method}` | {' | '.join(cells)} |")
