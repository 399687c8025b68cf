"""The long-term wave moment of many ships, beside plain NumPy on the same machine.

    python benchmarks/waves.py

Each ship gets its 1e-8 moment, Weibull fit and rate of peaks under IACS Rec. 34, Rev.1. The peer is what one
would write first: steps of 0.05 rad/s, one matrix product for each period, and Brent's method. It runs with
waves every 5°, as ours are, and every 15°.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time  # noqa: E402
from pathlib import Path  # noqa: E402

import numpy as np  # noqa: E402
from scipy.optimize import brentq  # noqa: E402

from sweep import ship  # noqa: E402

TABLE = Path(ship.__file__).parent / "data" / "rec34-rev1.csv"
HEIGHTS, PERIODS, COUNTS = np.loadtxt(TABLE, delimiter=",", skiprows=3, unpack=True)


def plain(length: float, breadth: float, draught: float, block: float, step: int) -> list[float]:
    omega, theta = np.arange(0.05, 4, 0.05)[:, None], np.radians(np.arange(0, 360, step))
    along = np.maximum(np.abs(np.cos(theta)), 1e-9)
    k = omega**2 / 9.81 * along
    x, r = k * length, 2.5 * (1 - block)
    bending = np.where(x < 0.05, x**2 / 384, np.abs(1 - np.cos(x / 2) - x / 4 * np.sin(x / 2)) / x**2)
    size = 1.025e-3 * 9.81 * breadth * length**2 * ((1 - r) ** 2 + 0.6 * r * (2 - r))
    transfer = size * np.exp(-k * draught) * np.abs(1 - k * draught) * bending * along ** (1 / 3)
    spreading = np.maximum(np.cos(theta[:, None] - theta), 0) ** 2
    spreading /= spreading.sum(axis=0)
    m0, m2 = np.zeros((2, len(COUNTS), len(theta)))
    for period in np.unique(PERIODS):
        peak, rows = 2 * np.pi * 0.71037 / period, period == PERIODS
        energy = 0.05 * 5 / 16 * peak**4 / omega**5 * np.exp(-1.25 * (peak / omega) ** 4)
        for moment, order in ((m0, 0), (m2, 2)):
            moment[rows] = HEIGHTS[rows, None] ** 2 * ((energy * omega**order).T @ transfer**2 @ spreading)
    rates = COUNTS[:, None] / COUNTS.sum() / len(theta) * np.sqrt(m2 / m0) / (2 * np.pi)

    def excess(level: float, probability: float) -> float:
        return np.log((rates * np.exp(-(level**2) / (2 * m0))).sum() / rates.sum() / probability)

    usual, extreme = (brentq(excess, 0, 10 * np.sqrt(m0.max()), (p,), rtol=1e-8) for p in (1e-2, 1e-8))
    shape = np.log(4) / np.log(extreme / usual)
    return [extreme, extreme / np.log(1e8) ** (1 / shape), shape, rates.sum()]


def ours(*hull: np.ndarray) -> list[np.ndarray]:
    response = ship.wave_response(*hull, ship.wave_climate("rec34-rev1"))
    fit = [f(response) for f in (ship.long_term_scale, ship.long_term_shape, ship.long_term_rate)]
    return [ship.long_term_level(response, 1e-8), *fit]


def main() -> None:
    random = np.random.default_rng(0)
    length = random.uniform(100, 400, 2000)
    draught = length / random.uniform(14, 22, len(length))
    hull = length, length / 6, draught, random.uniform(0.6, 0.87, len(length))
    ours(200, 32, 12, 0.8)
    start = time.process_time()
    found = np.transpose(ours(*hull))
    each = (time.process_time() - start) / len(found)
    print(f"hullsweep: {1e3 * each:.2f} ms a ship, over {len(found):,} different ships")
    for step in (5, 15):
        start = time.process_time()
        expected = np.array([plain(*one, step) for one in np.transpose(hull)[:300]])
        peer = (time.process_time() - start) / len(expected)
        gaps = np.abs(found[: len(expected)] / expected - 1).max(axis=0)
        print(
            f"plain NumPy at {step}°: {1e3 * peer:.2f} ms a ship, {peer / each:.1f} times as long; "
            f"the 1e-8 moments differ by at most {gaps[0]:.3%}, and the rates by {gaps[3]:.3%}"
        )


if __name__ == "__main__":
    main()
