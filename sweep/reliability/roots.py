"""Roots of many one-dimensional functions at once, each found as if it were alone.

SciPy's elementwise solvers give up at the first undefined value, and a reliability index is undefined
wherever a trial value makes a distribution impossible. These back off instead.
"""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Values of the functions numbered by the first argument, at the second. NaN where undefined."""
Limit = float | np.ndarray

_SECANT_STEPS = 8
_SCAN_STEPS = 32
_NEAR_STEPS = 15  # of those, which reach a thousand times the start, or a thousandth
_BRACKET_STEPS = 200


def find_roots(
    function: Function, start: np.ndarray, low: Limit, high: Limit, tolerance: float
) -> np.ndarray:
    """A point in [low, high] where each function is within `tolerance` of zero, or NaN if none was found.

    Where a function jumps across zero, the answer is the positive side of the jump.
    """
    with np.errstate(all="ignore"):
        search = _Search(function, np.clip(start, low, high), low, high, tolerance)
        search.find_defined_start()
        search.follow_secant()
        walls = search.scan(np.ones((2, len(start)), bool), creep=True)
        search.scan(walls, creep=False)
        search.close_brackets()
    return search.root


class _Search:
    def __init__(
        self, function: Function, start: np.ndarray, low: Limit, high: Limit, tolerance: float
    ) -> None:
        self.function, self.tolerance = function, tolerance
        self.low, self.high = np.broadcast_to(low, len(start)), np.broadcast_to(high, len(start))
        self.root = np.full(len(start), np.nan)
        # Row 0 is the latest point under zero and row 1 the latest above: together, a bracket.
        self.ends = np.full((2, len(start)), np.nan)
        self.end_values = self.ends.copy()
        self.start = np.array(start, float)
        self.start_value = self._try(np.arange(len(start)), self.start)

    def _try(self, cases: np.ndarray, x: np.ndarray) -> np.ndarray:
        if not cases.size:
            return x
        value = np.clip(self.function(cases, x), -50, 50)
        hit = np.abs(value) <= self.tolerance
        self.root[cases[hit]] = x[hit]
        self._note(cases, x, value)
        return value

    def _note(self, cases: np.ndarray, x: np.ndarray, value: np.ndarray) -> None:
        for side, here in enumerate((value < 0, value > 0)):
            self.ends[side, cases[here]], self.end_values[side, cases[here]] = x[here], value[here]

    def _searching(self) -> np.ndarray:
        return np.isnan(self.root) & np.isnan(self.ends).any(0)

    def _first_step(self) -> np.ndarray:
        width = self.high - self.low
        return 0.05 * np.minimum(np.where(self.start == 0, 1, np.abs(self.start)), width)

    def _moved(self, cases: np.ndarray, x: np.ndarray, step: np.ndarray, most: float = 2) -> np.ndarray:
        """x + step within the limits. What keeps its sign nears zero by ratios, of `most` at the most."""
        low, high = self.low[cases], self.high[cases]
        low, high = (
            np.where(low >= 0, np.maximum(low, x / most), low),
            np.where(high <= 0, np.minimum(high, x / most), high),
        )
        return np.clip(x + step, low, high)

    def find_defined_start(self) -> None:
        edges, step = np.array([self.start, self.start]), self._first_step()
        for power in range(_SCAN_STEPS):
            for edge, sign in zip(edges, (1, -1), strict=True):
                cases = np.flatnonzero(np.isnan(self.start_value))
                if not cases.size:
                    return
                x = edge[cases] = self._onward(cases, edge[cases], sign * step[cases], power)
                self.start[cases], self.start_value[cases] = x, self._try(cases, x)

    def _onward(self, cases: np.ndarray, x: np.ndarray, step: np.ndarray, power: int) -> np.ndarray:
        """Steps double at first, so as not to leap over a peak, and grow faster once far out."""
        far = power > _NEAR_STEPS
        return self._moved(cases, x, step * 2.0 ** (power + far * (power - _NEAR_STEPS)), 4 if far else 2)

    def follow_secant(self) -> None:
        """The quick way, for as long as each step comes closer to zero."""
        cases = np.flatnonzero(self._searching() & ~np.isnan(self.start_value))
        x, value, step = self.start[cases], self.start_value[cases], self._first_step()[cases]
        step = np.where(x + step > self.high[cases], -step, step)
        for count in range(_SECANT_STEPS):
            trial = self._moved(cases, x, step)
            found = self._try(cases, trial)
            reach = np.abs(trial - x) * (10 if count == 0 else 4)
            step = np.clip(-found * (trial - x) / (found - value), -reach, reach)
            closer = (np.abs(found) < np.abs(value)) | ((count == 0) & (np.abs(found) > np.abs(value)))
            going = closer & self._searching()[cases]
            cases, x, value, step = cases[going], trial[going], found[going], step[going]

    def scan(self, ways: np.ndarray, creep: bool) -> np.ndarray:
        """Walk outwards in growing steps, up for row 0 of `ways` and down for row 1.

        Where the function is undefined, either `creep` up to that wall or walk on. Tells which ways met one.
        """
        edges = np.array([self.start, self.start])
        walls = np.full(edges.shape, np.nan)
        last, last_values = edges.copy(), np.array([self.start_value, self.start_value])  # that was defined
        step, ways = self._first_step(), ways & ~np.isnan(self.start_value)
        for power in range(_SCAN_STEPS):
            if not (ways & self._searching()).any():
                break
            for way, (sign, bound) in enumerate([(1, self.high), (-1, self.low)]):
                edge, wall = edges[way], walls[way]
                cases = np.flatnonzero(self._searching() & ways[way] & (edge != bound))
                onward = self._onward(cases, edge[cases], sign * step[cases], power)
                x = np.where(np.isnan(wall[cases]), onward, (edge[cases] + wall[cases]) / 2)
                self._note(cases, last[way, cases], last_values[way, cases])  # a bracket is one step wide
                value = self._try(cases, x)
                defined = ~np.isnan(value)
                last[way, cases[defined]], last_values[way, cases[defined]] = x[defined], value[defined]
                passed = defined | (not creep)
                edge[cases[passed]], wall[cases[~passed]] = x[passed], x[~passed]
        return ~np.isnan(walls)

    def close_brackets(self) -> None:
        """Chandrupatla's method: inverse quadratic interpolation where safe, and otherwise bisection."""
        cases = np.flatnonzero(np.isnan(self.root) & ~np.isnan(self.ends).any(0))
        a, b = self.ends[0, cases], self.ends[1, cases]
        fa, fb = self.end_values[0, cases], self.end_values[1, cases]
        share, smallest = fa / (fa - fb), 1e-14 * np.abs(b - a)
        for _ in range(_BRACKET_STEPS):
            if not cases.size:
                return
            x = a + np.clip(share, 1e-9, 1 - 1e-9) * (b - a)
            value = self._try(cases, x)
            for other in (0.5, 0.1, 0.9):  # an undefined point inside the bracket: look elsewhere in it
                lost = np.isnan(value)
                x[lost] = (a + other * (b - a))[lost]
                value[lost] = self._try(cases[lost], x[lost])
            same = np.sign(value) == np.sign(fa)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            a, fa, b, fb = x, value, np.where(same, b, a), np.where(same, fb, fa)

            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            share = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)

            going = np.isnan(self.root[cases]) & ~np.isnan(value)
            jump = going & (np.abs(b - a) <= np.maximum(1e-10 * np.abs(a), smallest))
            self.root[cases[jump]] = self.ends[1, cases[jump]]
            going &= ~jump
            cases, a, b, fa, fb, share, smallest = (v[going] for v in (cases, a, b, fa, fb, share, smallest))
