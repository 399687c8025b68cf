"""The peaks of one ship's response over a climate: Rayleigh in each sea state and heading, and mixed."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from sweep.ship.loads.sea_states import SeaStates
from sweep.ship.loads.spectra import GRAVITY, KNOT, spreading_weights, unit_spectra
from sweep.ship.loads.transfer import Tabulated, closed_form

ANY_HEADING = np.inf
"""In place of a heading: all are equally likely."""

# Degrees. Finer steps change the 1e-8 moment by under 0.01%, and the rate of peaks by under 0.1%.
_DIRECTIONS, _HEADINGS = np.arange(0.0, 360, 5), np.arange(0.0, 360, 15)
_FREQUENCIES = np.geomspace(0.1, 4, 96)  # rad/s, in steps of 4%, which resolve the sharpest JONSWAP peak
_FINEST = 0.02  # rad/s: a table's steps are cut to this, so that they resolve the spectra too
_NEGLIGIBLE = -36  # ln of a term that is lost in the rounding of a sum of 1
_MOST_TERMS = 2**21  # exponentials held at once


@dataclass(frozen=True, eq=False)
class Peaks:
    """A level's exceedance is the sum over sea states and headings of exp(log_shares - decays level²)."""

    rate: float  # peaks a second
    log_shares: np.ndarray
    decays: np.ndarray

    def exceedance(self, levels: np.ndarray) -> np.ndarray:
        squares = np.maximum(levels, 0) ** 2
        parts = np.array_split(squares, 1 + len(squares) * len(self.decays) // _MOST_TERMS)
        sums = [np.exp(self.log_shares - part[:, None] * self.decays).sum(axis=1) for part in parts]
        return np.minimum(np.concatenate(sums), 1)

    def level(self, probability: float) -> float:
        """By Newton's method on ln(exceedance), which is convex in level², so from below it cannot miss."""
        if not 0 < probability < 1:
            return np.nan
        logs = self.log_shares - np.log(probability)
        square = max((logs / self.decays).max(), 0)  # where one term alone gives the probability
        counted = logs - square * self.decays > _NEGLIGIBLE  # the others only shrink from here
        logs, decays = logs[counted], self.decays[counted]
        for _ in range(200):
            terms = np.exp(logs - square * decays)
            total = terms.sum()
            step = np.log(total) * total / (terms @ decays)
            square += step
            if step <= 1e-7 * square:  # what is left is of the order of this step's square
                break
        return float(np.sqrt(square))


@functools.lru_cache(maxsize=32)
def _quadrature(transfer: Tabulated | None) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and their weights by the trapezoidal rule."""
    if transfer is None:
        return _FREQUENCIES, _FREQUENCIES * np.log(_FREQUENCIES[1] / _FREQUENCIES[0])
    given = np.unique(np.clip(transfer.frequencies, 0.01, 20))
    pieces = np.ceil(np.diff(given) / _FINEST).astype(int)
    steps = [np.linspace(given[at], given[at + 1], count, endpoint=False) for at, count in enumerate(pieces)]
    frequencies = np.concatenate([*steps, given[-1:]])
    widths = np.diff(frequencies)
    return frequencies, (np.append(widths, 0) + np.append(0, widths)) / 2


@functools.lru_cache(maxsize=256)
def _energies(transfer: Tabulated | None, seas: SeaStates, peak_enhancement: float) -> np.ndarray:
    """The variance of a sea of unit height, for each of its periods and each frequency."""
    frequencies, weights = _quadrature(transfer)
    return unit_spectra(frequencies, seas.periods, seas.kind, peak_enhancement) * weights


@functools.lru_cache(maxsize=256)
def _compass(heading: float, spreading: float, symmetric: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Directions of waves; the share of each at each mean heading; and the share of time at those."""
    if heading != ANY_HEADING:
        directions = _DIRECTIONS + heading
        return directions, spreading_weights(directions, directions[:1], spreading), np.ones(1)
    weights = spreading_weights(_DIRECTIONS, _HEADINGS, spreading)
    if not symmetric:
        return _DIRECTIONS, weights, np.full(len(_HEADINGS), 1 / len(_HEADINGS))
    half, side = len(_DIRECTIONS) // 2, _HEADINGS <= 180  # port is as starboard, so fold one onto the other
    weights[1:half] += weights[:half:-1]
    shares = np.where(_HEADINGS[side] % 180, 2, 1) / len(_HEADINGS)
    return _DIRECTIONS[: half + 1], weights[: half + 1, side], shares


@functools.lru_cache(maxsize=16)
def _densities(
    transfer: Tabulated | None, hull: tuple[float, ...], heading: float, spreading: float, speed: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What a spectrum is multiplied by for the moments m0 and m2 at each mean heading; and their shares."""
    directions, weights, shares = _compass(heading, spreading, transfer is None)
    frequencies = _quadrature(transfer)[0][:, None]
    if transfer is None and heading == ANY_HEADING:  # the closed form is the same from ahead and astern
        astern = closed_form(hull, frequencies, directions[directions <= 90], speed)
        amplitudes = np.hstack([astern, astern[:, -2::-1]])
    elif transfer is None:
        amplitudes = closed_form(hull, frequencies, directions, speed)
    else:
        amplitudes = hull[0] * transfer.at(frequencies[:, 0], directions)
    encounter = frequencies - frequencies**2 * (KNOT * speed / GRAVITY * np.cos(np.radians(directions)))
    if transfer is None and heading == ANY_HEADING and speed == 0:  # so half of the headings will do
        middle = len(shares) // 2
        weights, shares = weights[:, : middle + 1], np.append(2 * shares[:middle], shares[middle])
    return amplitudes**2 @ weights, (encounter * amplitudes) ** 2 @ weights, shares


@functools.lru_cache(maxsize=64)
def long_term_peaks(
    transfer: Tabulated | None, climate: tuple[SeaStates, ...], case: tuple[float, ...]
) -> Peaks | None:
    """The peaks, or None if there are none.

    `case` holds the closed form's hull or a table's factor; then the heading; then for each of `climate` its
    share, peak enhancement, spreading and speed.
    """
    start = len(case) - 4 * len(climate)
    hull, heading = case[: start - 1], case[start - 1]
    rates, variances = [np.zeros(0)], [np.zeros(0)]
    for at, seas in enumerate(climate):
        share, peak_enhancement, spreading, speed = case[start + 4 * at : start + 4 * at + 4]
        if share > 0:
            energies = _energies(transfer, seas, peak_enhancement)
            of_m0, of_m2, shares = _densities(transfer, hull, heading, spreading, speed)
            m0 = energies @ of_m0
            crossings = share * shares * np.sqrt(energies @ of_m2 / np.maximum(m0, 1e-300)) / (2 * np.pi)
            rates.append((seas.shares[:, None] * crossings[seas.places]).ravel())
            variances.append((seas.heights[:, None] ** 2 * m0[seas.places]).ravel())
    rate, variance = np.concatenate(rates), np.concatenate(variances)
    moving = (rate > 0) & (variance > 1e-20 * variance.max(initial=0))  # not in a calm, or abeam of a swell
    if not moving.any():
        return None
    rate = rate[moving]
    return Peaks(float(rate.sum()), np.log(rate / rate.sum()), 0.5 / variance[moving])


def share_cut_off(transfer: Tabulated, seas: SeaStates) -> float:
    """The share of the rms response in a climate that lies beyond a table's frequencies, if its ends go on.

    They are taken to fall as the square of the frequency on either side.
    """
    ends = transfer.frequencies[[0, -1]]
    beyond = np.minimum(np.minimum(_FREQUENCIES / max(ends[0], 0.01), ends[1] / _FREQUENCIES), 1)
    squares = np.interp(_FREQUENCIES, transfer.frequencies, (transfer.amplitudes**2).mean(axis=1)) * beyond**4
    variances = (seas.shares * seas.heights**2) @ _energies(None, seas, 1.0)[seas.places] * squares
    return float(1 - np.sqrt(variances[beyond == 1].sum() / max(variances.sum(), 1e-300)))
