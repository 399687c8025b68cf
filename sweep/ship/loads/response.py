"""The long-term wave bending moment of a ship in a climate. Moments are linear amplitudes."""

import functools
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node, Whole, opaque, require
from sweep.ship.arrays import Columns, as_array, nonnegative, single, within
from sweep.ship.loads.climates import Climate, ClimateSource, wave_climate
from sweep.ship.loads.columns import load_table, table_error
from sweep.ship.loads.peaks import ANY_HEADING, long_term_peaks, share_cut_off
from sweep.ship.loads.sea_states import SeaStates
from sweep.ship.loads.transfer import Tabulated, is_hull, is_moderate, read_transfer

__all__ = [
    "long_term_exceedance",
    "long_term_level",
    "long_term_rate",
    "long_term_scale",
    "long_term_shape",
    "transfer_response",
    "wave_moment",
    "wave_response",
]

# Length over draught. Against a panel code the 1e-8 moment is 0.89 to 0.99 at 18, but 1.2 at 30, and fatigue
# damage 1.8: the closed form overstates what draught does. These bounds take in laden ships, and no ballast.
_DEEPEST, _SHALLOWEST = 12, 25
_FITTED_AT = 1e-2, 1e-8  # the rules' probabilities for fatigue and for strength
_MOST_CUT_OFF = 0.03  # of the rms, which is a tenth of the fatigue damage
_AMPLITUDES = 0.1, 2e4  # MN·m/m at the peak: below that of a 20 m boat, and ten times the largest ship's


@dataclass(frozen=True, eq=False, repr=False)
class Response(Whole):
    """`case` is as for `long_term_peaks`, but holds arrays or graphs."""

    transfer: Tabulated | None
    climate: tuple[SeaStates, ...]
    case: tuple[Array, ...]
    valid: Array

    def __repr__(self) -> str:
        return "<Response: pass it to long_term_level or the like>"


def _response(
    transfer: Tabulated | None, hull: tuple[Array, ...], climate: Climate, heading: Array | None, valid: Array
) -> Response:
    case = [*hull, ANY_HEADING if heading is None else as_array(heading)]
    for leg in climate.legs:
        share, peak_enhancement, spreading, speed = settings = [
            as_array(x) for x in (leg.share, leg.peak_enhancement, leg.spreading, leg.speed)
        ]
        case += settings
        valid = valid & nonnegative(share, spreading, speed) & within(peak_enhancement, 1, 7)
        if transfer is None:
            valid = valid & is_moderate(speed, hull[0])
    if isinstance(valid, Node) and single(valid) == 0:
        name = "wave_response" if transfer is None else "transfer_response"
        raise InputError(
            "the ship, its speed, or the climate's shares or spectrum are out of range. For the ranges and "
            f"units: sweep functions {name}, and sweep functions wave_climate."
        )
    return Response(transfer, tuple(leg.seas for leg in climate.legs), tuple(case), valid)


def wave_response(
    length: Array,
    breadth: Array,
    draught: Array,
    block_coefficient: Array,
    climate: ClimateSource,
    *,
    speed: Array | None = None,
    heading: Array | None = None,
    as_published: Array = 0,
    any_draught: Array = 0,
) -> Response:
    """The long-term distribution of the midship wave moment, from main dimensions by `moment_transfer`.

    The result is no number: pass it to `long_term_level` and the like. The speed is the climate's unless
    given. All headings are equally likely unless one is given; 180 is head sea.

    The closed form overstates the effect of draught, so it is no model for ballast or for a sweep over
    draught: use `transfer_response` there. `any_draught=1` lifts the range, and errs high at a small draught.

    Units: length, breadth and draught in m; speed in knots; heading in deg.
    Range: 12 <= length / draught <= 25, 20 <= length <= 500, 0.3 <= block_coefficient <= 1, a Froude number
    up to 0.3.
    Source: after Jensen and Mansour (2002); the long term as in SSC-368, section 8.1.2.
    """
    hull = tuple(map(as_array, (length, breadth, draught, block_coefficient, as_published)))
    length, draught = hull[0], hull[2]
    slack = 1 + 1e-12  # so that a draught of length / 25 is within
    laden = (length * slack >= _DEEPEST * draught) & (length <= _SHALLOWEST * draught * slack)
    laden = laden | (as_array(any_draught) != 0)
    outside = (
        f"the closed form's range of validity is a draught from length / {_SHALLOWEST} to length / "
        f"{_DEEPEST}. Outside it, use transfer_response, or accept the error with any_draught=1."
    )
    if isinstance(laden, Node) and single(laden) == 0:
        raise InputError(outside)
    if not isinstance(laden, Node) and not np.all(laden):
        warnings.warn(f"{outside} It gives NaN there", stacklevel=2)
        hull, laden = (*hull[:2], np.where(laden, draught, np.nan), *hull[3:]), True
    valid = laden & is_hull(length, hull[1], draught, hull[3])
    return _response(None, hull, wave_climate(climate, speed=speed), heading, valid)


def transfer_response(
    transfer: Columns | str | os.PathLike[str],
    climate: ClimateSource,
    *,
    speed: Array | None = None,
    heading: Array | None = None,
    factor: Array = 1,
) -> Response:
    """The long-term distribution of the wave moment, from your own transfer function: CSV, xlsx or `.rao`.

    The table has the columns frequency (or period), heading and amplitude, or is a matrix of frequency
    against heading. Frequencies are those of the waves, and 180 is head sea. Headings on one side are
    mirrored. Amplitudes are multiplied by `factor`. The speed only sets the rate of peaks: it is the table's
    if that has one, else the climate's. The result is as that of `wave_response`.

    Units: speed in knots; heading in deg; the table in rad/s and MN·m per m of wave, unless it says.
    Range: factor above zero; headings at most 45° apart; frequencies that hold 97% of the rms response.
    Source: SSC-368, section 8.1.2.
    """
    table = load_table(transfer)
    read, factor = read_transfer(table), as_array(factor)
    climate = wave_climate(climate, speed=read.speed if speed is None else speed)
    fixed = single(factor)
    if fixed and not _AMPLITUDES[0] <= abs(fixed) * read.amplitudes.max() <= _AMPLITUDES[1]:
        raise table_error(
            table,
            f"a peak of {fixed * read.amplitudes.max():.3g} MN·m/m is unlike any ship's. Give the units in "
            "the heading, as amplitude (kN m/m), or convert them with factor=….",
        )
    lost = np.mean([share_cut_off(read, leg.seas) for leg in climate.legs])
    if lost > _MOST_CUT_OFF:
        raise table_error(
            table,
            f"the frequencies, {read.frequencies[0]:.3g} to {read.frequencies[-1]:.3g} rad/s, leave out "
            f"about {lost:.0%} of the response in this climate. Extend them, or say that they are Hz.",
        )
    return _response(read, (factor,), climate, heading, factor > 0)


@functools.lru_cache(maxsize=2**14)  # blocks meet the same ships again, and a fit takes each level twice
def _level_or_rate(
    transfer: Tabulated | None,
    climate: tuple[SeaStates, ...],
    case: tuple[float, ...],
    probability: float | None,
) -> float:
    peaks = long_term_peaks(transfer, climate, case)
    return np.nan if peaks is None else peaks.rate if probability is None else peaks.level(probability)


def _of_one_ship(quantity: str, ship: tuple[Any, ...], at: np.ndarray) -> Any:
    if quantity == "exceedance":
        peaks = long_term_peaks(*ship)
        return np.nan if peaks is None else peaks.exceedance(at)
    if quantity == "level":
        return [_level_or_rate(*ship, probability) for probability in at.tolist()]
    # All three at once, since whoever asks for one soon asks for the others, when these peaks are forgotten.
    rate, usual, extreme = (_level_or_rate(*ship, probability) for probability in (None, *_FITTED_AT))
    rarities = -np.log(_FITTED_AT)
    shape = np.log(rarities[1] / rarities[0]) / np.log(extreme / usual)
    return {"rate": rate, "shape": shape, "scale": extreme / rarities[1] ** (1 / shape)}[quantity]


@functools.lru_cache(maxsize=1024)
def _function(
    quantity: str, transfer: Tabulated | None, climate: tuple[SeaStates, ...]
) -> Callable[..., Array]:
    """A quantity as an elementwise function of a level or probability, and of a response's case."""

    def long_term(at: Array, *case: Array) -> Array:
        columns = np.broadcast_arrays(*case)
        ships: dict[tuple[float, ...], int] = {}
        rows = zip(*(values.ravel().tolist() for values in columns), strict=True)
        numbers = np.array([ships.setdefault(row, len(ships)) for row in rows], int)
        which, at = np.broadcast_arrays(numbers.reshape(columns[0].shape), at)
        order = np.argsort(which, axis=None, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(which.ravel()[order])) + 1)
        result, points = np.full(which.size, np.nan), at.ravel()
        with np.errstate(all="ignore"):
            for ship, places in zip(ships, groups, strict=False):
                if not np.isnan(ship).any():
                    result[places] = _of_one_ship(quantity, (transfer, climate, ship), points[places])
        return result.reshape(which.shape)

    long_term.__name__ = f"long_term_{quantity}"
    sources = [seas.identity for seas in climate] + ([transfer.identity] if transfer else [])
    long_term.identity = " ".join([quantity, *sources])  # type: ignore[attr-defined]
    return opaque(long_term)


def _quantity(quantity: str, response: Response, at: Array = 0.0, valid: Array = True) -> Array:
    if not isinstance(response, Response):
        raise InputError(f"long_term_{quantity}() takes what wave_response() or transfer_response() gives.")
    value = _function(quantity, response.transfer, response.climate)(at, *response.case)
    return require(response.valid & valid, value)


def long_term_level(response: Response, probability: Array) -> Array:
    """The moment that one peak of a `wave_response` or `transfer_response` exceeds with a given probability.

    Units: gives MN·m.
    Range: 0 < probability < 1, and that of `wave_response`, such as 12 <= length / draught <= 25.
    Source: SSC-368, section 8.1.2.
    """
    probability = as_array(probability)
    return _quantity("level", response, probability, (probability > 0) & (probability < 1))


def long_term_exceedance(response: Response, moment: Array) -> Array:
    """Probability that one peak of a response exceeds `moment`, summed over sea states and headings.

    For a random moment, as in a first passage, `weibull_exceedance` of the fit is a thousand times quicker.

    Units: moment in MN·m.
    Range: any moment, and that of `wave_response`, such as 12 <= length / draught <= 25.
    Source: SSC-368, section 8.1.2.
    """
    return _quantity("exceedance", response, as_array(moment))


def long_term_scale(response: Response) -> Array:
    """Scale of the Weibull distribution through a response's levels at the probabilities 1e-2 and 1e-8.

    Units: gives MN·m, of amplitudes; that of ranges is twice this.
    Range: that of `wave_response`, such as 12 <= length / draught <= 25.
    Source: SSC-368, section 8.1.2.
    """
    return _quantity("scale", response)


def long_term_shape(response: Response) -> Array:
    """Shape of the Weibull distribution through a response's levels at the probabilities 1e-2 and 1e-8.

    Units: none.
    Range: that of `wave_response`, such as 12 <= length / draught <= 25.
    Source: SSC-368, section 8.1.2.
    """
    return _quantity("shape", response)


def long_term_rate(response: Response) -> Array:
    """Mean number of a response's peaks in each second at sea.

    Units: gives 1/s.
    Range: that of `wave_response`, such as 12 <= length / draught <= 25.
    Source: SSC-368, section 8.1.2.
    """
    return _quantity("rate", response)


def wave_moment(
    length: Array,
    breadth: Array,
    draught: Array,
    block_coefficient: Array,
    climate: ClimateSource,
    probability: Array,
    *,
    speed: Array | None = None,
    heading: Array | None = None,
    as_published: Array = 0,
    any_draught: Array = 0,
) -> Array:
    """The midship wave moment that one peak exceeds with a given probability, such as 1e-8, in a climate.

    It is the `long_term_level` of a `wave_response`, which describes the options. It is linear: multiply it
    by `sagging_factor` or `hogging_factor`.

    Units: length, breadth and draught in m; speed in knots; heading in deg; gives MN·m.
    Range: 12 <= length / draught <= 25, 20 <= length <= 500, 0.3 <= block_coefficient <= 1, a Froude number
    up to 0.3, 0 < probability < 1.
    Source: after Jensen and Mansour (2002); the long term as in SSC-368, section 8.1.2.
    """
    options = {"speed": speed, "heading": heading, "as_published": as_published, "any_draught": any_draught}
    response = wave_response(length, breadth, draught, block_coefficient, climate, **options)
    return long_term_level(response, probability)
