"""A system whose members are planes in standard normal space, as FORM leaves them."""

import functools
import itertools

import numpy as np
from scipy import special

from sweep.formula.graph import lift, symbol
from sweep.reliability.problem import Problem, tiles
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.sampling.estimates import dot, lattice, rounds
from sweep.reliability.sampling.gaussian_mixture import one_thread
from sweep.reliability.sampling.importance import auto
from sweep.reliability.systems.failure_logic import Gate
from sweep.reliability.systems.multinormal import Orthants, ditlevsen

_COV = 1.5e-3  # of the integration, far below FORM's own error
_MOST_STEPS = 2_000_000  # paths times members squared, which is what a point costs
_SHIFTS = 8
_MOST_POINTS = 8192  # under each shift
_SAMPLED_COV = 0.005


def linear_system(gate: Gate, beta: np.ndarray, alpha: np.ndarray, seed: int) -> Result:
    """From beta (cases, members) and alpha (dim, cases, members). A series gets Ditlevsen's bounds too."""
    size, members = beta.shape
    # Members that nothing can move may settle the system between them.
    worst, best = (gate.margin(list(np.where(np.isfinite(beta), way, beta).T)) for way in (-1, 1))
    result = np.where(np.isinf(worst) & (worst == best), worst, np.nan)
    known = ~np.isnan(beta).any(axis=1)
    bounds = np.full((2, size), np.nan)
    for cases in tiles(np.flatnonzero(known), members * members):
        correlation = np.clip(dot(alpha[:, cases, :, None], alpha[:, cases, None]), -1, 1)
        correlation[:, range(members), range(members)] = 1
        if gate.is_series:
            bounds[:, cases] = ditlevsen(beta[cases], correlation)
        going = np.isnan(result[cases])
        cases = cases[going]
        result[cases] = _reliability(gate, beta[cases], correlation[going], bounds[:, cases], seed)

    status = np.where(known, Status.OK, Status.NOT_CONVERGED).astype(np.uint8)
    left = np.flatnonzero(known & np.isnan(result))
    if len(left):
        sampled = auto(_planes(gate, beta[left], alpha[:, left]), Options(_SAMPLED_COV, 10_000_000, seed))
        result[left], status[left] = sampled.beta, sampled.status
    return Result(result, status, extras={"pf_lower": bounds[0], "pf_upper": bounds[1]})


def _reliability(
    gate: Gate, beta: np.ndarray, correlation: np.ndarray, bounds: np.ndarray, seed: int
) -> np.ndarray:
    """The system's beta, or NaN where integration cannot give it."""
    lower, upper = bounds
    pf = (lower + upper) / 2
    wide = ~(upper - lower <= _COV * np.minimum(pf, 1 - pf))
    pf[wide] = _chance(gate, beta[wide], correlation[wide], seed)
    pf = np.where(np.isnan(lower), pf, np.clip(pf, lower, upper))
    result = -special.ndtri(np.minimum(pf, 1))
    likely = pf > 0.5  # then beta hangs on the chance of survival
    result[likely] = special.ndtri(_chance(gate.dual(), -beta[likely], correlation[likely], seed))
    return np.where(np.isfinite(result), result, np.nan)


def _chance(gate: Gate, beta: np.ndarray, correlation: np.ndarray, seed: int) -> np.ndarray:
    """The chance that the gate fails, added up over the ways in which it can; NaN if it is not found."""
    chance = np.full(len(beta), np.nan)
    if len(beta) and (ways := _ways(gate, beta.shape[1])):
        with one_thread():
            for cases in tiles(np.arange(len(beta)), sum(named.size * named.shape[1] for named, _ in ways)):
                chance[cases] = _integrate(ways, beta[cases], correlation[cases], seed)
    return chance


@functools.lru_cache(maxsize=32)
def _ways(gate: Gate, members: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The gate's paths by length, as (paths, length) members and signs. Empty if there are too many."""
    paths = sorted(gate.paths(max(_MOST_STEPS // members**2, members)) or (), key=len)
    tables = [np.array(list(group)) for _, group in itertools.groupby(paths, len)]
    return [(table[:, :, 0], 2.0 * table[:, :, 1] - 1) for table in tables]


def _integrate(
    ways: list[tuple[np.ndarray, np.ndarray]], beta: np.ndarray, correlation: np.ndarray, seed: int
) -> np.ndarray:
    size, members = beta.shape
    groups = []
    for named, signs in ways:
        paths, length = named.shape
        pairs = correlation[:, named[:, :, None], named[:, None]] * signs[:, :, None] * signs[:, None]
        groups.append(
            (paths, Orthants((beta[:, named] * signs).reshape(-1, length), pairs.reshape(-1, length, length)))
        )
    chance, sums, active, count = np.full(size, np.nan), np.zeros((size, _SHIFTS)), np.arange(size), 0
    for more in rounds(16, 256, _MOST_POINTS):
        points = lattice(members, _SHIFTS, count, count + more, seed)
        for paths, orthants in groups:
            for rows in tiles((active[:, None] * paths + np.arange(paths)).ravel(), 8 * _SHIFTS * more):
                values = orthants.estimates(rows, points).reshape(len(rows), _SHIFTS, more)
                np.add.at(sums, rows // paths, values.sum(axis=2))
        count += more
        mean = sums[active].mean(axis=1)
        relative = sums[active] / np.where(mean > 0, mean, np.nan)[:, None]
        done = relative.std(axis=1, ddof=1) <= _COV * np.sqrt(_SHIFTS)
        chance[active[done]] = mean[done] / count
        active = active[~done]
        if not len(active):
            break
    return chance


def _planes(gate: Gate, beta: np.ndarray, alpha: np.ndarray) -> Problem:
    names = [f"u {axis}" for axis in range(len(alpha))]
    values, margins = {}, []
    for member in range(beta.shape[1]):
        values[f"beta {member}"] = np.clip(beta[:, member], -1e6, 1e6)
        margin = symbol(f"beta {member}")
        for name, row in zip(names, alpha, strict=True):
            if row[:, member].any():
                values[f"alpha {member} {name}"] = row[:, member]
                margin = margin - symbol(f"alpha {member} {name}") * symbol(name)
        margins.append(margin)
    return Problem.build(lift(gate.margin(margins)), names, values, len(beta))
