"""Series systems across axes, such as a frame of all its components, from the results of their members."""

import graphlib
from collections.abc import Callable, Mapping

import numpy as np

from sweep.engine.solving.model import Values, case_values, grid_values
from sweep.engine.solving.outputs import method_array
from sweep.engine.solving.solution import Solution
from sweep.reliability.result import WORSENING, Status
from sweep.study.model import AxisSeries, Study

Arrays = dict[str, np.ndarray]
Evaluate = Callable[[Values, tuple[int, ...]], Arrays]

# What such a system is until its members are known all along its axes.
UNSOLVED = Solution(np.array(np.nan), np.array(Status.NOT_CONVERGED, np.uint8), np.array(np.nan))

_FAR = 30  # beyond this beta, 1 - pf rounds to 1 or soon will, and pf is summed instead


def spanned(study: Study) -> list[int]:
    """The positions of the axes that some system runs across."""
    over = {name for s in study.limit_states.values() if isinstance(s, AxisSeries) for name in s.over}
    return [at for at, axis in enumerate(study.axes) if axis.name in over]


def over_block(study: Study, block: tuple[slice, ...], evaluate: Evaluate) -> Arrays:
    """The outputs of a block, which is first widened to span the systems' axes."""
    whole = spanned(study)
    wide = tuple(slice(None) if at in whole else part for at, part in enumerate(block))
    shape = tuple(len(np.arange(length)[part]) for length, part in zip(study.shape, wide, strict=True))
    out = evaluate(grid_values(study, wide), shape)
    if not whole:
        return out
    _combine(study, out, {at: at for at in whole})
    asked = tuple(part if at in whole else slice(None) for at, part in enumerate(block))
    return {name: array[asked] for name, array in out.items()}


def over_cases(study: Study, indices: np.ndarray, evaluate: Evaluate) -> Arrays:
    """The outputs of single cases, each evaluated with the others of its systems."""
    whole = spanned(study)
    if not whole:
        return evaluate(case_values(study, indices), (len(indices),))
    groups, group = np.unique(
        np.where(np.isin(range(len(study.axes)), whole), 0, indices), return_inverse=True, axis=0
    )
    first, *rest = np.ix_(range(len(groups)), *(range(study.shape[at]) for at in whole))
    places = {at: groups[first, at] for at in range(len(study.axes))} | dict(zip(whole, rest, strict=True))
    values = {
        name: column[places[at]]
        for at, axis in enumerate(study.axes)
        for name, column in axis.columns.items()
    }
    out = evaluate(values, (len(groups), *(study.shape[at] for at in whole)))
    _combine(study, out, {at: dim for dim, at in enumerate(whole, 1)})
    return {name: array[(group, *indices[:, whole].T)] for name, array in out.items()}


def _combine(study: Study, out: Mapping[str, np.ndarray], dims: Mapping[int, int]) -> None:
    """Fill in these systems. `dims` gives the dimension of the arrays that spans each axis, by position."""
    from scipy.special import ndtr

    index = {name: at for at, name in enumerate(study.limit_states)}
    places = {study.axes[at].name: dim for at, dim in dims.items()}
    systems = {name: s for name, s in study.limit_states.items() if isinstance(s, AxisSeries)}
    for name in graphlib.TopologicalSorter({name: s.of for name, s in systems.items()}).static_order():
        if name not in systems:
            continue
        system = systems[name]
        members = [index[member] for member in system.of]
        axes = (*(places[axis] for axis in system.over), -1)
        beta, status = out["beta"][..., members], out["status"][..., members]
        for at, member in enumerate(system.of):
            for axis in study.combined_over(member) & set(system.over):
                # That member is one event all along the axis, and must count once.
                np.moveaxis(beta[..., at], places[axis], 0)[1:] = np.inf
        joint = beta.min(axes, keepdims=True) if system.dependence == "full" else _independent(beta, axes)
        worst = np.full(joint.shape, Status.OK, np.uint8)
        for flag in WORSENING:
            worst[(status == flag).any(axes, keepdims=True)] = flag
        out["beta"][..., index[name]] = joint[..., 0]
        out["pf"][..., index[name]] = ndtr(-joint[..., 0])
        out["status"][..., index[name]] = worst[..., 0]
        if method := method_array(study):
            out[method][..., index[name]] = out[method][..., members].max(axes, keepdims=True)[..., 0]
        if "pf_cov" in out:
            cov = _cov(system, beta, out["pf_cov"][..., members], joint, axes)
            out["pf_cov"][..., index[name]] = cov[..., 0]


def _cov(
    system: AxisSeries, beta: np.ndarray, cov: np.ndarray, joint: np.ndarray, axes: tuple[int, ...]
) -> np.ndarray:
    """The system's sampling error. Members share their random numbers, so their errors are added in full."""
    from scipy.special import log_ndtr

    unknown = np.isnan(cov).all(axes, keepdims=True) | np.isnan(joint)
    cov = np.where(np.isinf(beta) | np.isnan(cov), 0, cov)  # a member that was not sampled adds none
    if system.dependence == "full":
        total = np.where(beta > joint, 0, cov).max(axes, keepdims=True)
    else:
        with np.errstate(invalid="ignore"):
            odds = log_ndtr(-beta) - log_ndtr(beta) - (log_ndtr(-joint) - log_ndtr(joint))
            total = _total(np.add, np.where(np.isinf(joint), 0, np.exp(np.minimum(odds, 0)) * cov), axes)
    return np.where(unknown, np.nan, total)


def _total(fold: np.ufunc, values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """A reduction in a fixed order, so that its last digit does not depend on the shape of the block."""
    for axis in axes:
        values = np.take(fold.accumulate(values, axis), [-1], axis)
    return values


def _independent(beta: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """The index of 1 - prod(1 - pf), accurate in both tails."""
    from scipy.special import log_ndtr, ndtri_exp

    with np.errstate(invalid="ignore"):
        near = ndtri_exp(_total(np.add, log_ndtr(beta), axes))
        far = -ndtri_exp(np.minimum(_total(np.logaddexp, log_ndtr(-beta), axes), 0))
        return np.minimum(np.where(near > _FAR, far, near), beta.min(axes, keepdims=True))
