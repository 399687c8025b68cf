"""The peak of a hull girder's moment over curvature, as one compiled program.

It steps along the curve, and closes in on each crest that could be the highest. A crest is usually a corner,
where one element reaches its own peak, so the search keeps a point on either side and meets their tangents.
The same two points give the peak's exact derivatives. Heights and moments are in m and MN·m, and the
elements at the greater heights are shortened.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep.formula.compiler.program import Program
from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, Node, lift, rewrite, substitute, symbol
from sweep.ship.strength.collapse.curves import Curve, Element, curve_of, force

# Curvatures are multiples of that at first yield.
_FIRST = 0.7  # a peak before it is still found, since the curve starts at the origin
_RULE_END = 3  # the rule follows the curve this far, and further if it has not peaked
_LAST = 300  # by then all but the middle 0.3% of the depth has yielded
_STRIDE, _CREEP = 0.12, 0.025  # steps, as shares of the curvature
_FLAT = 0.12  # it creeps where d log M / d log curvature is smaller, and the moment is near the highest
_NEAR = 0.995  # of the highest moment: within this a crest may turn out higher

# The neutral axis is settled to these shares of the depth.
_LOOSELY, _CLOSELY = 5e-4, 1e-2  # while stepping; and on a crest, times the tolerance
_REACH = 0.1  # the most that one iteration moves it
_SLACK = 0.01  # a loose axis can misplace a crest by less than this share of its curvature
_NEWTON_TRIES, _MOST_TRIES = 10, 60  # past the first, it only bisects

_TOLERANCE = 1e-7  # on the curvature at the peak; the moment's error goes with its square
_ROUGH_TOLERANCE, _ROUGH_STRIDE = 0.03, 0.25  # for a simulation, which can spare a thousandth

_POINT = ("curvature", "axis", "arm", "moment", "slope")
_GIVEN = (*Element._fields, "z", "count", "wastage", "in_compression", "in_tension")


class Peak(NamedTuple):
    """For each case. The slopes are by each element's wastage, and by the yield factor."""

    moment: np.ndarray
    curvature: np.ndarray
    axis: np.ndarray
    first_yield: np.ndarray  # the curvature
    by_wastage: np.ndarray
    by_yield: np.ndarray


def _point(prefix: str, source: str) -> dict[str, Node]:
    return {prefix + name: symbol(source + name) for name in _POINT}


def _slopes(node: Node, names: list[str]) -> list[Node]:
    """Every branch of the curves is finite, so plain products serve."""
    return rewrite(gradient(node, names), lambda n, args: args[0] * args[1] if n.op == "chain" else None)


def _as_given(p: Program) -> tuple[Curve, Array]:
    """Each element's curve, and the MN for each N of it."""
    element = Element(*map(symbol, Element._fields)).changed(p.wastage, p.yield_factor)
    return curve_of(element, p.modulus), np.where(element.is_gone, 0, 1e-6 * p.count)


def _carried(p: Program, curve: Curve, weight: Array, strain: Array) -> Array:
    return weight * np.where(strain > 0, p.in_compression, p.in_tension) * force(curve, strain)


def _prepare(p: Program) -> None:
    curve, weight = _as_given(p)
    stiffness = weight * curve.squash / curve.yield_strain
    p.across(
        keep={
            **curve._asdict(),
            "weight": weight,
            "per_yield": 1 / curve.yield_strain,
            "stiffness": stiffness,
        },
        add={"axial": stiffness, "first": stiffness * p.z, "all_squash": weight * curve.squash},
        least={"lowest": p.z, "minus_highest": -p.z},
    )
    p.set(axis=p.first / p.axial, depth=-p.minus_highest - p.lowest)
    lever = p.z - p.axis
    p.across(
        add={"rigidity": p.stiffness * lever * lever},
        least={"first_yield": np.where(p.weight > 0, p.yield_strain / abs(lever), np.inf)},
    )


def _sums(p: Program, carried: Node) -> dict[str, Node]:
    """The terms of the net force, the moment and the stiffnesses, from each element's force at `strain`."""
    lever = p.z - p.axis
    both = [carried, _slopes(carried, ["strain"])[0] * p.per_yield]
    carried, tangent = substitute(both, {"strain": p.curvature * lever * p.per_yield})
    stiffnesses = {"k0": tangent, "k1": tangent * lever, "k2": tangent * lever * lever}
    return {"excess": carried, "moment": carried * lever, **stiffnesses}


def _balance(p: Program, tolerance: Array) -> None:
    """Move the axis until the forces balance at this curvature; then set the moment, its slope and the arm.

    A force added at the height `axis + arm` would leave the moment as it is.
    """
    sums = _sums(p, _carried(p, Curve(*map(symbol, Curve._fields)), p.weight, p.strain))
    stretched = _sums(p, p.weight * p.in_tension * (np.maximum(p.strain, -1) * p.squash))
    p.set(under=p.lowest, over=-p.minus_highest, tries=0)
    with p.repeat():
        p.across(add=sums, shortcut=(p.z < p.axis, stretched))
        stable = p.k0 > 1e-12 * p.axial
        shift = np.where(stable, p.excess / (p.curvature * p.k0), np.where(p.excess > 0, np.inf, -np.inf))
        settled = np.minimum(abs(shift), p.over - p.under) <= tolerance * p.depth
        p.leave(settled | ~(abs(p.excess) > 1e-14 * p.all_squash) | (p.tries >= _MOST_TRIES))
        under, over = np.where(p.excess > 0, p.axis, p.under), np.where(p.excess > 0, p.over, p.axis)
        trial = p.axis + np.clip(shift, -_REACH * p.depth, _REACH * p.depth)
        useful = (under < trial) & (trial < over) & (p.tries < _NEWTON_TRIES)
        p.set(axis=np.where(useful, trial, (under + over) / 2), under=under, over=over, tries=p.tries + 1)
    arm = np.where(stable, p.k1 / p.k0, 0)
    p.set(arm=arm, moment=p.moment - arm * p.excess, slope=p.k2 - arm * p.k1)


def _axis_from(prefix: str, p: Program, curvature: Array) -> Array:
    """The axis at a curvature, along the tangent at a known point."""
    known, axis, arm = (symbol(prefix + name) for name in _POINT[:3])
    drift = np.clip(
        arm * (curvature - known) / np.maximum(known, curvature), -_REACH * p.depth, _REACH * p.depth
    )
    return np.clip(axis + drift, p.lowest, -p.minus_highest)


def _rises(p: Program, slope: Array) -> Array:
    return slope > 1e-12 * p.rigidity


def _tangents_meet(p: Program) -> tuple[Array, Array]:
    """Where between the left and right points, as a share of the way, and at what moment."""
    width = p.right_curvature - p.left_curvature
    rise = (p.right_moment - p.left_moment) / width
    share = np.clip((rise - p.right_slope) / (p.left_slope - p.right_slope), 0, 1)
    return share, p.left_moment + p.left_slope * share * width


def _close_in(p: Program) -> None:
    """Narrow the left and right points about a crest. Each trial overshoots a little, so both ends move."""
    for side, way in (("left_", -_SLACK), ("right_", _SLACK)):
        curvature, moment, slope = (symbol(side + name) for name in ("curvature", "moment", "slope"))
        p.set(
            **{side + "curvature": curvature * (1 + way), side + "moment": moment + slope * way * curvature}
        )
    p.set(rounded=0, trials=0)
    with p.repeat():
        width = p.right_curvature - p.left_curvature
        relative = width / p.right_curvature
        p.leave(~(relative > p.tolerance) | (p.trials >= _MOST_TRIES))
        share = np.where(p.rounded, p.left_slope / (p.left_slope - p.right_slope), _tangents_meet(p)[0])
        overshoot = np.maximum(0.5 * relative, np.maximum(0.3 * p.tolerance / relative, 1e-3))
        overshoot = np.where(p.trials < _NEWTON_TRIES, overshoot, 1)
        share = share + np.clip(0.5 - share, -overshoot, overshoot)
        curvature = p.left_curvature + share * width
        axis = np.where(share < 0.5, _axis_from("left_", p, curvature), _axis_from("right_", p, curvature))
        p.set(curvature=curvature, axis=axis, expected=p.left_slope + share * (p.right_slope - p.left_slope))
        _balance(p, np.minimum(_CLOSELY * p.tolerance, _LOOSELY))
        nearest = np.minimum(abs(p.slope - p.left_slope), abs(p.slope - p.right_slope))
        p.set(rounded=abs(p.slope - p.expected) < nearest, trials=p.trials + 1)
        for side, holds in (("left_", _rises(p, p.slope)), ("right_", ~_rises(p, p.slope))):
            with p.when(holds):
                p.set(**_point(side, ""))


def _follow(p: Program) -> None:
    """Step along the curve. The highest crest ends up between `best_left_` and `best_right_`."""
    p.set(last_axis=p.axis, last_slope=p.rigidity, curvature=np.where(p.at > 0, p.at, _FIRST * p.first_yield))
    with p.repeat():
        _balance(p, np.where(p.at > 0, _CLOSELY * p.tolerance, _LOOSELY))
        p.set(**_point("now_", ""), **_point("left_", "last_"), **_point("right_", ""))
        multiple = p.now_curvature / p.first_yield
        ended = ~(multiple < _LAST) | (p.at > 0)
        crest = _rises(p, p.last_slope) & ~_rises(p, p.now_slope) & (p.at == 0)
        with p.when(crest & (_tangents_meet(p)[1] > _NEAR * p.best)):
            _close_in(p)
            p.set(moment=_tangents_meet(p)[1])
            with p.when(p.moment > p.best):
                p.set(best=p.moment, **_point("best_left_", "left_"), **_point("best_right_", "right_"))
        with p.when(ended & (p.now_moment > p.best)):
            p.set(best=p.now_moment, **_point("best_left_", "now_"), **_point("best_right_", "now_"))
        fallen = p.now_moment < _NEAR * p.best
        # However shallow the dip: a crest beyond it lies at strains that the rule does not count on.
        p.leave(ended | ((multiple >= _RULE_END) & (p.now_moment < p.best)))
        flat = ~fallen & (abs(p.now_slope) * p.now_curvature < _FLAT * p.now_moment)
        step = np.where(p.rough, _ROUGH_STRIDE, np.where(flat, _CREEP, _STRIDE))
        step = step * np.clip(multiple / _RULE_END, 1, 4)
        curvature = p.now_curvature * (1 + step)
        p.set(**_point("last_", "now_"), curvature=curvature, axis=_axis_from("now_", p, curvature))


def _differentiate(p: Program) -> None:
    """The envelope theorem, with the two sides of the crest weighted so that their slopes cancel."""
    curve, weight = _as_given(p)
    lever = p.z - p.axis
    carried = _carried(p, curve, weight, p.curvature * lever * (1 / curve.yield_strain))
    by_wastage, by_yield = (
        p.part * (lever - p.arm) * s for s in _slopes(carried, ["wastage", "yield_factor"])
    )
    apart = p.best_left_slope - p.best_right_slope
    p.set(**_point("", "best_left_"), part=np.where(apart > 0, -p.best_right_slope / apart, 1), second=0)
    with p.repeat():
        p.across(keep={"by_wastage": p.by_wastage + by_wastage}, add={"side_by_yield": by_yield})
        p.set(by_yield=p.by_yield + p.side_by_yield)
        p.leave(p.second)
        p.set(**_point("", "best_right_"), part=1 - p.part, second=1)


@functools.cache
def _program() -> Program:
    p = Program((*_GIVEN, "by_wastage"))
    _prepare(p)
    with p.when(p.rigidity > 1e-20 * p.axial * p.depth**2):  # else steel is left at one height at most
        _follow(p)
        with p.when(p.with_slopes & lift(p.best > 0)):
            _differentiate(p)
    return p.compile()


def padded(count: int) -> np.ndarray:
    """Indices of so many elements, with the last repeated to fill the last vector. Give those no count."""
    lanes = _program().lanes
    return np.minimum(np.arange(-(-count // lanes) * lanes), count - 1)


def peak(
    elements: Mapping[str, np.ndarray],
    cases: int,
    modulus: Array,
    yield_factor: Array = 1,
    *,
    slopes: bool = False,
    rough: bool = False,
    at: Array = 0,
) -> Peak:
    """The peak for each case; or, `at` a curvature above zero, that point of the curve.

    `elements` has the fields of `Element`, `z`, `count`, `wastage`, and the factors `in_compression` and
    `in_tension` on their forces: each with one row or a row for each case, and `padded` columns.
    It is quickest with the elements in order of height.
    """
    columns = {name: np.ascontiguousarray(elements[name], np.float64) for name in _GIVEN}
    columns["by_wastage"] = np.zeros((cases if slopes else 1, columns["z"].shape[1]))
    given = {"modulus": modulus, "yield_factor": yield_factor, "at": at, "rough": rough}
    tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
    out = _program()(cases, given | {"with_slopes": slopes, "tolerance": tolerance}, columns)
    found = (out[name] for name in ("best", "best_left_curvature", "best_left_axis", "first_yield"))
    return Peak(*found, columns["by_wastage"], out["by_yield"])  # type: ignore[call-arg]
