"""A second opinion on a cube: solve some of its cases again by `auto`, and compare."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.second_opinion import MATTERS, auto_model, beyond_noise, errors, solve_again
from sweep.analysis.tally import STATUS_NAMES, Tally, answered
from sweep.cube.opening import open, study_of
from sweep.cube.select import Where, positions
from sweep.cube.tiles import Tiles
from sweep.errors import InputError, RunError
from sweep.plain import Shown, plain
from sweep.reliability.result import Status
from sweep.study.model import Analysis, Study

if TYPE_CHECKING:
    import xarray as xr

    from sweep.cube.store import Location

_WORST = 3  # for each limit state
_PER_SYSTEM = 8  # cases drawn from one system across axes


@dataclass(frozen=True)
class Crosscheck(Shown):
    """`error` is the stored beta minus `auto`'s, so a positive one overstates safety.

    `rows` has each result that was checked, the largest error first. `limit_states` sums them up.
    """

    method: str
    cases: int
    limit_states: dict[str, dict[str, Any]]
    rows: list[dict[str, Any]]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return plain(self)


def crosscheck(
    cube: Location | xr.Dataset,
    *,
    cases: int = 40,
    where: Where = None,
    seed: int = 0,
    target_cov: float = 0.02,
    progress: Callable[[int, int], None] | None = None,
) -> Crosscheck:
    """Solve some cases again by `auto`, to measure the error of a cube's method.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        cases: How many to choose at random, beside the worst of each limit state.
        where: The cases to take, as in `query`.
        seed: Chooses the cases.
        target_cov: The accuracy of each second opinion, as the CoV of its pf.
        progress: Called with the cases done and their total.

    Returns:
        The `rows` that were checked, and their errors summed up in `limit_states`.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> errors = sweep.crosscheck(cube, cases=5).limit_states
    """
    if not isinstance(cases, Integral) or cases < 1:
        raise InputError(f"give a whole number from 1 up, not {cases!r}.", key="--cases")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"give a whole number from 0 up, not {seed!r}.", key="--seed")
    if not isinstance(target_cov, Real) or not 0 < target_cov <= 1:
        raise InputError(f"give a number above 0 and at most 1, not {target_cov!r}.", key="--target-cov")
    dataset = open(cube)
    study = study_of(dataset)
    axes, solved = [axis.name for axis in study.axes], study.analysis.solve_for
    needed = ["beta", "status", *([solved] if solved else [])]
    if not {*needed} <= {*dataset.data_vars} or dataset["beta"].dims != (*axes, "limit_state"):
        raise InputError("This dataset has lost a variable or an axis. Give the whole cube, and use `where`.")
    tiles = Tiles(dataset, positions(dataset, where), [*needed, *({"pf_cov"} & {*dataset.data_vars})])
    states = dataset["limit_state"].values[tiles.positions["limit_state"]].tolist()
    spanned = {axis for state in states for axis in study.combined_over(state)}
    places, random, stored, tally = _choose(tiles, _draw(tiles, spanned, cases, seed))

    labels = {
        name: dataset[name].values[tiles.positions[name][at]] for name, at in zip(axes, places.T, strict=True)
    }
    indices = np.zeros(places.shape, np.intp)
    for column, axis in zip(indices.T, study.axes, strict=True):  # the dataset may be a part of the cube
        column[:] = [np.flatnonzero(axis.labels == label)[0] for label in labels[axis.name]]
    result = second_opinion(study, states, indices, stored, random, seed, target_cov, progress)
    notes = tally.notes("they have no error to report")[: bool(tally.unanswered)]
    return dataclasses.replace(result, notes=[*notes, *result.notes])


def second_opinion(
    study: Study,
    states: list[str],
    indices: np.ndarray,
    stored: dict[str, np.ndarray],
    random: np.ndarray,
    seed: int = 0,
    target_cov: float = 0.02,
    progress: Callable[[int, int], None] | None = None,
) -> Crosscheck:
    """Check the cases at `indices`. `stored` has a column per state; `random` marks those drawn."""
    solved = study.analysis.solve_for
    labels = {axis.name: axis.labels[at] for axis, at in zip(study.axes, indices.T, strict=True)}
    model = auto_model(study, states, Analysis("auto", target_cov, seed=seed))
    again = solve_again(model, indices, {solved: stored[solved][:, 0]} if solved else {}, progress)

    rows: list[dict[str, Any]] = []
    summaries, notes = {}, []
    for at, state in enumerate(states):
        columns = _compare(
            *({name: a[:, at] for name, a in side.items() if name != solved} for side in (stored, again))
        )
        summaries[state] = summary = _summary(columns, random)
        notes += _remarks(state, summary, study.analysis.method)
        table = {**labels, "limit_state": np.full(len(indices), state), **columns}
        rows += [
            dict(zip(table, row, strict=True))
            for row in zip(*(c.tolist() for c in table.values()), strict=True)
        ]
    sound = [n for n, s in summaries.items() if s["compared"] and not s["too_high"] + s["too_low"]]
    if sound:
        notes.append(f"No error beyond {MATTERS} and the sampling noise in: {', '.join(sound)}.")
    rows.sort(key=lambda row: -np.nan_to_num(abs(row["beta_error"]), nan=-1))
    return Crosscheck(study.analysis.method, len(indices), summaries, rows, notes)


def _draw(tiles: Tiles, spanned: set[str], count: int, seed: int) -> np.ndarray:
    """Flat places in the selection, all equally likely.

    A system across axes needs every case along them, so the cases are drawn from a few such systems.
    """
    axes, random = tiles.dims[:-1], np.random.default_rng(seed)
    outer = [1 if axis in spanned else tiles.sizes[axis] for axis in axes] or [1]
    inner = [tiles.sizes[axis] if axis in spanned else 1 for axis in axes] or [1]
    size = math.prod(inner)
    wanted = math.ceil(count / min(size, _PER_SYSTEM))
    systems = random.choice(math.prod(outer), min(wanted, math.prod(outer)), replace=False)
    picks = random.choice(len(systems) * size, min(count, len(systems) * size), replace=False)
    places = np.add(np.unravel_index(systems[picks // size], outer), np.unravel_index(picks % size, inner))
    return np.asarray(np.ravel_multi_index(tuple(places), tuple(np.multiply(outer, inner))))


def _choose(tiles: Tiles, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray], Tally]:
    """In one pass: the cases' places in the selection, which were drawn at random, and what is stored."""
    axes = tiles.dims[:-1]
    shape = [tiles.sizes[axis] for axis in axes]
    kept: dict[int, dict[str, np.ndarray]] = {}
    tally = Tally()
    for tile, arrays in tiles:
        tally.add(arrays["status"])
        flat: np.ndarray = np.zeros((), np.int64)
        for axis, length in zip(axes, shape, strict=True):
            flat = flat[..., None] * length + np.arange(tile[axis].start, tile[axis].stop)
        flat = flat.ravel()
        arrays = {name: array.reshape(len(flat), -1) for name, array in arrays.items()}
        wanted = np.isin(flat, drawn) & (arrays["status"] != Status.PENDING).all(axis=1)
        wanted[_worst(arrays["beta"], arrays["status"])] = True
        kept |= {int(flat[at]): {n: a[at].copy() for n, a in arrays.items()} for at in np.flatnonzero(wanted)}
    if not kept:
        raise RunError("None of the chosen cases has been solved yet. Run the study first.")
    order = np.array(sorted(kept))
    stored = {name: np.array([kept[case][name] for case in order]) for name in tiles.variables}
    random = np.isin(order, drawn)
    final = random.copy()
    final[_worst(stored["beta"], stored["status"])] = True
    places = np.array(np.unravel_index(order[final], shape or [1])).T[:, : len(shape)]
    return places, random[final], {name: array[final] for name, array in stored.items()}, tally


def _worst(beta: np.ndarray, status: np.ndarray) -> np.ndarray:
    """The rows with the lowest finite beta in each column; the earlier one where they tie."""
    rows = []
    for column in np.where(answered(status) & np.isfinite(beta), beta, np.inf).T:
        limit = np.partition(column, min(_WORST, len(column)) - 1)[:_WORST].max()
        low = np.flatnonzero((column <= limit) & (column < np.inf))
        rows.append(low[np.argsort(column[low], kind="stable")[:_WORST]])
    return np.concatenate(rows)


def _compare(stored: dict[str, np.ndarray], again: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    error, noise = errors(stored, again)
    return {
        "beta": stored["beta"],
        "status": STATUS_NAMES[stored["status"]],
        "beta_auto": again["beta"],
        "status_auto": STATUS_NAMES[again["status"]],
        "beta_error": error,
        "beta_noise": noise,
    }


def _summary(columns: dict[str, np.ndarray], random: np.ndarray) -> dict[str, Any]:
    """Means are over the random cases alone, so that they stand for the whole selection."""
    error = columns["beta_error"]
    compared = ~np.isnan(error)
    typical = random & np.isfinite(error) & np.isfinite(columns["beta"])
    beyond = beyond_noise(error, columns["beta_noise"])

    def mean(name: str) -> float:
        return float(columns[name][typical].mean()) if typical.any() else math.nan

    return {
        "compared": int(compared.sum()),
        "mean_beta": mean("beta"),
        "mean_beta_auto": mean("beta_auto"),
        "mean_error": mean("beta_error"),
        "largest_error": float(error[np.where(compared, abs(error), -1).argmax()]),
        "lowest_beta": float(columns["beta"][compared].min()) if compared.any() else math.nan,
        "lowest_beta_auto": float(columns["beta_auto"][compared].min()) if compared.any() else math.nan,
        "too_high": int((beyond & (error > 0)).sum()),
        "too_low": int((beyond & (error < 0)).sum()),
        "unsure": int((columns["status_auto"] == "doubtful").sum()),
    }


def _remarks(state: str, summary: dict[str, Any], method: str) -> list[str]:
    notes = []
    for key, effect in (("too_high", "overstates"), ("too_low", "understates")):
        if summary[key]:
            notes.append(
                f"{state}: {method} {effect} beta in {summary[key]} of {summary['compared']} cases checked."
            )
    if notes and not math.isnan(summary["mean_error"]):
        notes[-1] += (
            f" A mean beta of {summary['mean_beta']:.2f} is truly about {summary['mean_beta_auto']:.2f}."
        )
    if summary["unsure"]:
        notes.append(f"{state}: auto is itself doubtful in {summary['unsure']} of the cases checked.")
    return notes
