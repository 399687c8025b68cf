"""Finding failure regions without gradients or any trend in g: widen the normal density, then cool it."""

import functools
from collections.abc import Callable

import numpy as np

from sweep.formula.graph import Array, call, symbol, where
from sweep.formula.kernel import Kernel
from sweep.formula.operations import Lookup
from sweep.reliability.problem import Problem, Surface, inner
from sweep.reliability.result import Options
from sweep.reliability.sampling.anchors import Anchors, Mixture
from sweep.reliability.sampling.common_points import Totals, alike, failing, single_suffices
from sweep.reliability.sampling.estimates import stream
from sweep.reliability.sampling.gaussian_mixture import effective_count, resample

SCOUTS = 16
WALKS = 4
_PROBES = 3072
_RUN = 512  # probes that stay in the nearest cache while every case meets them
_LEAST_RADIUS = 3  # the widest spread of the probes, unless beta is more
_WALK = 60
_PARTICLES = 1024
_SPREADS = (1, 1.4, 2, 2.8, 4, 6, 9, 14)
_UNSAMPLED = 8  # over the target CoV: a point with so many times the mean weight is never drawn in a run
_LOG_STEPS = (-2.5, -0.3)  # a scout's steps run from 0.08 to 0.74, to suit thin regions and wide ones
_COLD = 0.75  # scouts walk in a density this narrow, which draws them inwards
_WORTH_WIDENING = 1.5  # a wider spread must find this many times the points, since it takes longer to cool
_KEPT_BY_COOLING = 0.5  # the least effective share of particles after one step of cooling
_ACCEPTANCE = 0.35  # of moves, which the stride is tuned to: near the best for a random walk


def strays(problem: Problem, anchors: Anchors, heavy: float, aim: Options) -> tuple[np.ndarray, np.ndarray]:
    """The nearest failing probes that the anchors miss, and roughly the share of pf that sampling would.

    The probes are (dim, cases, SCOUTS), padded with NaN.
    """
    found, share = np.full((problem.dim, problem.size, SCOUTS), np.nan), np.zeros(problem.size)
    rough = single_suffices(problem, anchors.centres[:, :, 0])
    radius = np.maximum(np.round(anchors.distance), _LEAST_RADIUS)  # in steps, so that cases share probes
    for cases, (many, single, reach) in alike(np.arange(problem.size), anchors.count, rough, radius):
        u, weights = _probes(aim.seed, problem.dim, reach)
        totals, tile = problem.surface.made(_missed, many, bool(single)), problem.take(cases)
        prepared, given = totals.prepare(*u, weights), anchors.take(cases).given(problem, many)
        for name, limit in (("stray weight", heavy), ("unsampled weight", _UNSAMPLED / aim.target_cov)):
            given[name] = np.full(1, np.log(limit))
        missed, sums = np.empty((len(cases), _PROBES // 8), np.uint8), np.empty((_PROBES // _RUN, len(cases)))
        for run, first in enumerate(range(0, _PROBES, _RUN)):
            totals(
                tile,
                prepared[:, first : first + _RUN],
                given,
                [missed[:, first // 8 : (first + _RUN) // 8], sums[run]],
            )
        share[cases] = sum(sums) / _PROBES * np.exp(np.minimum(-0.5 * reach**2 - anchors.log_p[cases], 50))
        rows, ranks, probes = _first_bits(missed, SCOUTS)
        found[:, cases[rows], ranks] = u[:, probes]
    return found, share


@functools.lru_cache(maxsize=16)
def _probes(seed: int, dim: int, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """Points of mixed spreads, nearest first, and their weights in units of exp(−radius² / 2)."""
    random = stream(seed, "probes")
    z, spread = random.standard_normal((dim, _PROBES)), 1 + (radius - 1) * np.sqrt(random.random(_PROBES))
    half_square = 0.5 * inner(z, z)
    log_weights = dim * np.log(spread) + half_square * (1 - spread**2) + 0.5 * radius**2
    order = np.argsort(half_square * spread**2)
    return np.take(z * spread, order, axis=1), np.exp(np.minimum(log_weights, 70))[order]


def _missed(surface: Surface, count: int, rough: bool) -> Totals:
    shortfall = Mixture(surface, count).shortfall([symbol(name) for name in surface.names])
    missed = failing(surface.g) & (shortfall > symbol("stray weight"))
    unsampled = where(missed & (shortfall > symbol("unsampled weight")), symbol("probe weight"), 0)
    return Totals(surface, [missed, unsampled], ["bits", "add"], ["probe weight"], rough)


def _first_bits(packed: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, rank and place of the first `most` bits that are set in each row."""

    def ranks(rows: np.ndarray) -> np.ndarray:
        counts = np.bincount(rows)
        return np.arange(len(rows)) - (counts.cumsum() - counts)[rows]

    rows, places = np.divmod(np.flatnonzero(packed != 0), packed.shape[1])
    early = np.flatnonzero(ranks(rows) < most)
    rows, places = rows[early], places[early]
    which, bits = np.divmod(np.flatnonzero(np.unpackbits(packed[rows, places], bitorder="little") != 0), 8)
    rows, places = rows[which], 8 * places[which] + bits
    rank = ranks(rows)
    return rows[rank < most], rank[rank < most], places[rank < most]


def walk_in(problem: Problem, scouts: np.ndarray, anchors: Anchors, seed: int, walk: int) -> np.ndarray:
    """Let failing points, (dim, cases, SCOUTS), drift inwards without leaving the failure region."""
    ends, rough = scouts.copy(), single_suffices(problem, anchors.centres[:, :, 0])
    for cases, (single,) in alike(np.arange(problem.size), rough):
        rows, slots = np.nonzero(~np.isnan(scouts[0, cases]))
        kernel, tile = problem.surface.made(_walk, seed, bool(single)), problem.take(cases)
        if kernel.compiled:  # a row for each slot, whose scouts all take the same steps
            used = np.s_[:, cases, np.unique(slots)[:, None]]
            given = {"walk path": walk * SCOUTS + used[2], **tile.named("start", scouts[used])}
            ends[used] = tile.across(kernel, len(used[2]), **given)
        else:
            given = {"walk path": walk * SCOUTS + slots, **tile.named("start", scouts[:, cases[rows], slots])}
            ends[:, cases[rows], slots] = tile.take(rows).run(kernel, None, **given)
    return ends


def _walk(surface: Surface, seed: int, rough: bool) -> Kernel:
    here, random, taken = [symbol(name) for name in surface.names], stream(seed, "walk"), symbol("last step")
    length = _WALK + 2 * len(here)
    strides = np.exp(random.uniform(*_LOG_STEPS, WALKS * SCOUTS * length))
    tables = [np.sqrt(1 - strides**2), *(_COLD * strides * random.standard_normal((len(here), len(strides))))]
    kept, *jumps = (call(Lookup(table), symbol("walk path") * length + taken) for table in tables)
    there = [kept * x + jump for x, jump in zip(here, jumps, strict=True)]
    inside = failing(surface.at(there)[0])
    state: dict[str, tuple[Array, Array]] = {taken.value: (0, taken + 1)}
    for start, old, new in zip(surface.symbols("start"), here, there, strict=True):
        state[old.value] = (start, where(inside, new, old))
    return Kernel(here, surface.compiled, state, taken >= length, rough)


def anneal(
    inside: Callable[[np.ndarray], np.ndarray], dim: int, random: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """Points of a region at their true density, and the log of roughly its probability."""
    count = 8 * _PARTICLES
    best, spread = np.empty((dim, 0)), 1.0
    for trial in _SPREADS:
        u = trial * random.standard_normal((dim, count))
        u = u[:, inside(u)]
        if u.shape[1] > _WORTH_WIDENING * best.shape[1]:
            best, spread = u, trial
        if u.shape[1] >= _PARTICLES // 2:
            break
    if not best.size:
        return None
    u, log_p, strides = best, np.log(best.shape[1] / count), [0.5, 0.8]
    while True:
        square = (u * u).sum(axis=0)
        cooler = 1.0
        while True:
            log_weights = dim * np.log(spread / cooler) - 0.5 * square * (cooler**-2 - spread**-2)
            weights = np.exp(log_weights - log_weights.max())
            if effective_count(weights) >= _KEPT_BY_COOLING * len(weights):
                break
            cooler += 0.25 * (spread - cooler)
        log_p += log_weights.max() + np.log(weights.mean())
        u, spread = u[:, resample(weights, _PARTICLES, random)], cooler
        for turn in range(12 if spread == 1 else 4):
            # Every other move keeps a point's place along the mean, and so can be much longer.
            axis = u.mean(axis=1)
            steps = np.minimum(strides[turn % 2] * np.exp(0.7 * random.standard_normal(_PARTICLES)), 1)
            move = (np.sqrt(1 - steps * steps) - 1) * u + spread * steps * random.standard_normal(u.shape)
            if turn % 2:
                move -= np.outer(axis, axis @ move / (axis @ axis))
            moved = inside(u + move)
            u += moved * move
            strides[turn % 2] = min(strides[turn % 2] * np.exp(2 * (moved.mean() - _ACCEPTANCE)), 1.5)
        if spread == 1:
            return u, float(log_p)
