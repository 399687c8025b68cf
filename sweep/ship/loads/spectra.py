"""Wave spectra of the JONSWAP family, their periods, and the spreading of waves about their mean heading."""

import functools

import numpy as np

GRAVITY = 9.81
KNOT = 1852 / 3600

PERIODS = {"tz": (0, 2), "t0m1": (-1, 0), "tm01": (0, 1), "tp": None}
"""Each kind of period, by the two spectral moments whose ratio it is."""


def _shape(u: np.ndarray, peak_enhancement: float) -> np.ndarray:
    """The spectrum, to a factor, at `u` times the frequency of its peak."""
    width = np.where(u <= 1, 0.07, 0.09)
    return u**-5.0 * np.exp(-1.25 * u**-4.0) * peak_enhancement ** np.exp(-0.5 * ((u - 1) / width) ** 2)


@functools.lru_cache(maxsize=256)
def _moments(peak_enhancement: float) -> dict[int, float]:
    logs, step = np.linspace(-1.5, 9, 4201, retstep=True)  # the tail of the second moment falls slowly
    u = np.exp(logs)
    return {n: float(step * _shape(u, peak_enhancement) @ u ** (n + 1)) for n in (-1, 0, 1, 2)}


def period_ratio(kind: str, peak_enhancement: float) -> float:
    """A kind of period over the peak period."""
    orders = PERIODS[kind]
    if orders is None:
        return 1.0
    low, high = orders
    moments = _moments(peak_enhancement)
    return (moments[low] / moments[high]) ** (1 / (high - low))


def unit_spectra(
    frequencies: np.ndarray, periods: np.ndarray, kind: str, peak_enhancement: float
) -> np.ndarray:
    """A row for each period: the spectrum in m² s of a sea whose significant height is 1 m."""
    peaks = 2 * np.pi * period_ratio(kind, peak_enhancement) / periods[:, None]
    return _shape(frequencies / peaks, peak_enhancement) / (16 * peaks * _moments(peak_enhancement)[0])


def spreading_weights(directions: np.ndarray, headings: np.ndarray, power: float) -> np.ndarray:
    """A column for each mean heading: the share of the sea's energy in each direction. Angles in degrees."""
    cosine = np.cos(np.radians(directions[:, None] - headings))
    weights = np.where(cosine > 1e-9, np.where(cosine > 1 - 1e-12, 1, np.abs(cosine)) ** power, 0)
    return weights / weights.sum(axis=0)
