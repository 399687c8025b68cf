"""Transfer functions of the midship bending moment: in closed form, or from the user's seakeeping code."""

import functools
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import elementwise, positive, within
from sweep.ship.loads.columns import check, column, find, headings, is_matrix, matrix, table_error
from sweep.ship.loads.spectra import GRAVITY, KNOT
from sweep.tables.headers import fold

__all__ = ["hogging_factor", "moment_transfer", "sagging_factor"]

_SEA_WATER = 1.025e-3  # so that moments come out in MN·m
_LONG_WAVES = 0.05  # of ke L, below which the closed form is lost in rounding, and its series serves
_WIDEST_GAP = 45  # degrees between a table's headings, beyond which interpolation misses the beam-sea trough
_AMPLITUDES = ("amplitude", "moment", "rao", "vbm")
_FREQUENCIES = ("frequency", "omega", "ω", "wave_frequency", "freq")


def closed_form(hull: tuple[Array, ...], frequency: Array, heading: Array, speed: Array) -> Array:
    """`moment_transfer` without its range. `hull` holds its four dimensions, then `as_published`."""
    length, breadth, draught, block_coefficient, as_published = hull
    along = np.abs(np.cos(heading * (np.pi / 180)))
    wave_number = frequency**2 / GRAVITY
    depth, x = wave_number * along * draught, wave_number * along * length
    wide = np.maximum(x, _LONG_WAVES)
    bending = np.abs(1 - np.cos(wide / 2) - wide / 4 * np.sin(wide / 2)) / wide**2
    bending = np.where(x < _LONG_WAVES, x**2 / 384, bending)
    pressure = np.exp(-depth) * np.abs(1 - np.where(as_published, wave_number * draught, depth))
    taper = 2.5 * (1 - np.maximum(block_coefficient, 0.6))
    fullness = (1 - taper) ** 2 + 0.6 * taper * (2 - taper)
    headway = 1 + 3 * (KNOT * speed) ** 2 / (GRAVITY * length)
    size = _SEA_WATER * GRAVITY * breadth * length**2 * fullness * headway
    return size * along ** (1 / 3) * pressure * bending


def is_hull(length: Array, breadth: Array, draught: Array, block_coefficient: Array) -> Array:
    return positive(breadth, draught) & within(length, 20, 500) & within(block_coefficient, 0.3, 1)


def is_moderate(speed: Array, length: Array) -> Array:
    """Whether the Froude number is at most 0.3, as for displacement ships in heavy weather."""
    return (speed >= 0) & ((KNOT * speed) ** 2 <= 0.3**2 * GRAVITY * length)


@elementwise
def moment_transfer(
    length: Array,
    breadth: Array,
    draught: Array,
    block_coefficient: Array,
    frequency: Array,
    heading: Array,
    *,
    speed: Array = 0,
    as_published: Array = 0,
) -> Array:
    """Amplitude of the midship bending moment in regular waves, for each metre of their amplitude.

    A heading of 180 is head sea. The authors' factor |1 - k T| grows a false peak near beam seas, so k is
    taken along the ship there; `as_published=1` gives theirs. `wave_response` states the range of draught.

    Units: length, breadth and draught in m; frequency in rad/s; heading in deg; speed in knots; gives MN·m/m.
    Range: 20 <= length <= 500, 0.3 <= block_coefficient <= 1, frequency >= 0, a Froude number up to 0.3.
    Source: after Jensen and Mansour (2002), whose spreadsheet is Appendix A of Malinoski (2002).
    """
    hull = length, breadth, draught, block_coefficient
    valid = is_hull(*hull) & is_moderate(speed, length) & (frequency >= 0)
    return require(valid, closed_form((*hull, as_published), frequency, heading, speed))


@elementwise
def hogging_factor(block_coefficient: Array) -> Array:
    """The wave moment in hogging over the linear one: 2 / (1 + r), with r as for `sagging_factor`.

    Units: none.
    Range: 0.3 <= block_coefficient <= 1; below 0.6 it counts as 0.6, as in the rule.
    Source: the ratio of IACS UR S11's wave moments, in Bai (2006), eq. 6.2.
    """
    fullness = np.maximum(block_coefficient, 0.6)
    return require(within(block_coefficient, 0.3, 1), 2 / (1 + 110 / 190 * (fullness + 0.7) / fullness))


@elementwise
def sagging_factor(block_coefficient: Array) -> Array:
    """The wave moment in sagging over the linear one: 2 r / (1 + r).

    r = (110 / 190) (C_b + 0.7) / C_b is the rule's ratio of sagging to hogging. We assume that the linear
    moment lies midway between them, which leaves the range of stress as it is.

    Units: none.
    Range: 0.3 <= block_coefficient <= 1; below 0.6 it counts as 0.6, as in the rule.
    Source: the ratio of IACS UR S11's wave moments, in Bai (2006), eq. 6.2.
    """
    return 2 - hogging_factor(block_coefficient)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Amplitudes in MN·m/m, with a row for each frequency and a column for each heading round the circle."""

    frequencies: np.ndarray
    headings: np.ndarray
    amplitudes: np.ndarray
    speed: float | None  # knots, where the table says

    @functools.cached_property
    def identity(self) -> str:
        arrays = self.frequencies, self.headings, self.amplitudes.ravel()
        return hashlib.sha256(np.concatenate(arrays).tobytes()).hexdigest()

    def at(self, frequencies: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Linear between the table's points, and zero beyond its frequencies."""
        turned = [np.interp(directions, self.headings, row, period=360) for row in self.amplitudes]
        columns = [np.interp(frequencies, self.frequencies, one, 0, 0) for one in np.transpose(turned)]
        return np.transpose(columns)


def read_transfer(table: Any) -> Tabulated:
    """A table with a row for each frequency and heading, or a matrix of frequency against heading."""
    speed = None
    if is_matrix(table):
        first = headings(table)[0]
        corner = fold(str(first)).split("_")
        if "encounter" in corner:
            raise table_error(table, "give the waves' frequencies, not those of encounter.", name=first)
        if not {*corner} & {*_FREQUENCIES, "period"}:
            raise table_error(
                table, "head a matrix's first column frequency (rad/s) or period (s).", name=first
            )
        angles, amplitudes = matrix(table)
        frequencies = _frequencies(table, first, "period" in corner)
        points = np.broadcast_arrays(frequencies[:, None], angles, amplitudes)
    else:
        frequency, period = find(table, _FREQUENCIES), find(table, ("period", "wave_period"))
        heading, amplitude = find(table, ("heading", "direction")), find(table, _AMPLITUDES)
        if (frequency or period) is None or heading is None or amplitude is None:
            raise table_error(
                table,
                "a transfer function needs the columns frequency (or period), heading and amplitude; or a "
                "row for each frequency and a column for each heading.",
            )
        angles, amplitudes = column(table, heading, "deg"), column(table, amplitude, "MN m/m")
        check(table, heading, np.abs(angles) <= 360, "must be an angle in degrees")
        check(table, amplitude, np.isfinite(amplitudes) & (amplitudes >= 0), "must be zero or more")
        points = _frequencies(table, frequency or period, frequency is None), angles, amplitudes
        if (name := find(table, ["speed"])) is not None:
            speeds = column(table, name, "knots")
            check(table, name, np.isfinite(speeds) & (speeds >= 0), "must be zero or more")
            check(table, name, speeds == speeds[0], "must be as in the first row: give one speed in a table")
            speed = float(speeds[0])
    return Tabulated(*_round_the_circle(table, *_on_a_grid(table, *map(np.ravel, points))), speed)


def _frequencies(table: Any, name: Any, periods: bool) -> np.ndarray:
    if periods:
        values = column(table, name, "s")
        check(table, name, np.isfinite(values) & (values > 0), "must be above zero")
        return 2 * np.pi / values
    # Hertz and rad/s are both 1/s to a converter of units, so the factor is ours to apply.
    if (getattr(table, "units", {}).get(fold(str(name))) or "").casefold() in ("hz", "hertz"):
        values = 2 * np.pi * column(table, name)
    else:
        values = column(table, name, "rad/s")
    check(table, name, np.isfinite(values) & (values >= 0), "must be zero or more")
    return values


def _on_a_grid(table: Any, *points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    (frequencies, rows), (angles, columns) = (np.unique(x, return_inverse=True) for x in points[:2])
    if len(frequencies) < 2:
        raise table_error(table, "a transfer function needs two frequencies at least. Add more.")
    if len(frequencies) * len(angles) > 2 * len(rows):
        raise table_error(table, "every heading needs the same frequencies. Give wave, not encounter, ones.")
    counts, amplitudes = np.zeros((2, len(frequencies), len(angles)))
    np.add.at(counts, (rows, columns), 1)
    for row, at in np.argwhere(counts != 1)[:1]:
        fault = "comes twice. Keep one" if counts[row, at] else "is missing. Add it"
        raise table_error(table, f"the amplitude at {frequencies[row]:g} rad/s and {angles[at]:g}° {fault}.")
    amplitudes[rows, columns] = points[2]
    if not amplitudes.any():
        raise table_error(table, "every amplitude is zero. Give the vertical bending moment's.")
    return frequencies, angles, amplitudes


def _round_the_circle(
    table: Any, frequencies: np.ndarray, angles: np.ndarray, amplitudes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Headings on one side of the ship are mirrored to the other."""
    side = np.sin(np.radians(angles)).round(9)
    if (side >= 0).all() or (side <= 0).all():
        angles, amplitudes = np.concatenate([angles, -angles]), np.hstack([amplitudes, amplitudes])
    angles, kept = np.unique(angles % 360, return_index=True)
    gaps = np.diff(angles, append=angles[0] + 360)
    if gaps.max() > _WIDEST_GAP:
        raise table_error(
            table,
            f"no heading follows {angles[gaps.argmax()]:g}° within {_WIDEST_GAP}°. Give headings from 0 to "
            f"180, in degrees and at most {_WIDEST_GAP} apart.",
        )
    return frequencies, angles, amplitudes[:, kept]
