"""A crossing rate integrated over time for many samples, on a grid that is refined where it matters."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np

from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, ordered, rewrite, run_of, substitute, symbol, unrestricted
from sweep.formula.intervals import bounds
from sweep.reliability.problem import Problem, hoist
from sweep.reliability.screening import EVERYWHERE

_PANELS = 24  # over the whole span, at least
_MOST_ADDED = 4000
_MOST_MODES = 32
_DEPTH = 60
_NUDGE = 1e-9  # a panel's ends are read just inside it, so that a jump on an edge costs nothing
_TILE = 2**15


def _simpson(pieces: int) -> tuple[np.ndarray, np.ndarray]:
    weights = np.r_[1, np.tile([4, 2], pieces)[:-1], 1] / (6 * pieces)
    return np.linspace(_NUDGE, 1 - _NUDGE, 2 * pieces + 1), weights


_RULE = _simpson(1)
_FINE = _simpson(19)  # a prime number of pieces, so that a periodic rate is unlikely to fool both rules


class Rate:
    """The graph of a rate, split so that what does not change with time is computed once per sample."""

    def __init__(self, node: Node, names: tuple[str, ...], time: str, compiled: bool) -> None:
        self.names, self.time, self.compiled = names, time, compiled
        self._loose = loose = unrestricted(node)
        (inner,), fixed = hoist([loose], [time])
        (self.inner,) = substitute([inner], {name: symbol(f"held {name}") for name in fixed})
        self.held = {f"held {name}": part for name, part in fixed.items()}
        self.random = [name for name, part in self.held.items() if part.symbols & set(names)]
        self.hold = Evaluator(list(self.held.values()))
        highest = bounds(loose, dict.fromkeys(names, (-EVERYWHERE, EVERYWHERE)))[1]
        self.outline = Evaluator([*substitute([node], dict.fromkeys(names, 0)), highest])

    @functools.cached_property
    def modes(self) -> list[Rate]:
        """The rate with a sum, minimum or maximum over different variables cut down to one of its parts."""
        whole = self._loose
        found: list[Node] = []
        inner: set[Node] = set()
        for node in reversed(ordered([whole], stop=lambda node: node.op == "monotone")):
            if node not in inner and (
                node.op in ("minimum", "maximum") or (node is whole and node.op == "add")
            ):
                run, parts = run_of(node)
                inner.update(run)
                parts = [part for part in parts if not part.symbols.isdisjoint(self.names)]
                if len({part.symbols.intersection(self.names) for part in parts}) > 1:
                    found += [_replaced(whole, node, part) for part in parts]
        return [Rate(node, self.names, self.time, self.compiled) for node in found[:_MOST_MODES]]


def _replaced(whole: Node, old: Node, new: Node) -> Node:
    return rewrite([whole], lambda node, _: new if node is old else None)[0]


rate_of = functools.lru_cache(maxsize=64)(Rate)


class Exposure:
    """The expected number of crossings by each of `marks`, which are rising times, for one history."""

    def __init__(self, rate: Rate, values: Mapping[str, float], marks: np.ndarray) -> None:
        self.rate, self.values, self.marks = rate, values, marks
        ends = np.unique(np.r_[0, marks])
        pieces = np.ceil(np.diff(ends) * _PANELS / ends[-1] - 0.2).clip(1).astype(int)
        inner = [
            np.linspace(a, b, n, endpoint=False) for a, b, n in zip(ends, ends[1:], pieces, strict=False)
        ]
        self.edges = np.concatenate([*inner, ends[-1:]])
        self.resolved_until = np.inf

    def __call__(self, u: np.ndarray) -> np.ndarray:
        """(marks, samples). NaN from where a sample's rate is undefined or negative."""
        panels = self._integrals(self.edges[:-1], self.edges[1:], _RULE, u)
        return self._by_marks(panels)

    def modes(self) -> list[Exposure]:
        """Those of the rate, roughly: at the first, middle and last mark, and with a few panels."""
        marks = np.unique(self.marks[[0, len(self.marks) // 2, -1]])
        found = [Exposure(mode, self.values, marks) for mode in self.rate.modes]
        for exposure in found:
            exposure.edges = np.unique(np.r_[0, marks[-1] / 2, marks])
        return found

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Up to each mark: whether the rate is valid at the median, and whether it is surely zero."""
        times = (self.edges[:-1, None] + np.diff(self.edges)[:, None] * _FINE[0]).ravel()
        median, highest = self.rate.outline({**self.values, self.rate.time: times})
        broken = np.broadcast_to(~(median >= 0), times.shape)
        possible = np.broadcast_to(~(highest <= 0), times.shape)
        return self.marks <= times[broken].min(initial=np.inf), self.marks <= times[possible].min(
            initial=np.inf
        )

    def refine(self, u: np.ndarray, weights: np.ndarray, tolerance: float) -> None:
        """Halve each panel whose error moves these samples' pf at the next mark by `tolerance`."""
        low, high, totals = self.edges[:-1], self.edges[1:], None
        added: list[float] = []
        for _ in range(_DEPTH):
            fine, coarse = (np.nan_to_num(self._integrals(low, high, rule, u)) for rule in (_FINE, _RULE))
            totals = self._by_marks(fine) if totals is None else totals
            total = np.maximum(totals[np.searchsorted(self.marks, high)], fine)
            failed, survived = -np.expm1(-total), np.exp(-total)
            shift = ((-np.expm1(-(total - fine + coarse)) - failed) * weights).sum(axis=1)
            rarer = np.minimum(
                (failed * weights).sum(axis=1), (np.maximum(survived, 1e-6) * weights).sum(axis=1)
            )
            rough = (abs(shift) > tolerance * rarer) & (high - low > 1e-13 * high)
            low, high = low[rough], high[rough]
            if not len(low) or len(added) + len(low) > _MOST_ADDED:
                break
            middle = (low + high) / 2
            added += middle.tolist()
            low, high = np.r_[low, middle], np.r_[middle, high]
        self.edges = np.unique(np.r_[self.edges, added])
        self.resolved_until = low.min(initial=np.inf)

    def _by_marks(self, panels: np.ndarray) -> np.ndarray:
        running = np.zeros((len(panels) + 1, panels.shape[1]))
        for index, panel in enumerate(panels):  # several times faster than cumsum down the rows
            np.add(running[index], panel, out=running[index + 1])
        return running[np.searchsorted(self.edges, self.marks)]

    def _integrals(
        self, low: np.ndarray, high: np.ndarray, rule: tuple[np.ndarray, np.ndarray], u: np.ndarray
    ) -> np.ndarray:
        """(panels, samples)."""
        rate, (places, weights), count = self.rate, rule, u.shape[1]
        held = dict(
            zip(rate.held, rate.hold({**self.values, **dict(zip(rate.names, u, strict=True))}), strict=True)
        )
        random = np.array([held[name] for name in rate.random]).reshape(-1, 1, count)
        times = (low + (high - low) * places[:, None]).ravel()
        problem = Problem.build(
            rate.inner, rate.random, {**held, rate.time: times}, len(times), rate.compiled
        )
        out, step = np.empty((len(low), count)), max(_TILE // len(times), 32)
        for start in range(0, count, step):
            rates = problem.value(random[:, :, start : start + step]).reshape(len(places), len(low), -1)
            part = sum(weight * row for weight, row in zip(weights, np.minimum(rates, 1e100), strict=True))
            out[:, start : start + step] = np.where(rates.min(axis=0) < 0, np.nan, part)
        return out * (high - low)[:, None]
