"""How well a row agrees with the sums and means of others, and how likely that is by accident."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

Values = Sequence[float | None]
Statistic = Callable[[Sequence[float]], float]

_NEAR = 0.03  # of a value; rounding moves no sum or mean further, if it is to prove anything
_TELLING = 0.1  # a mean that is likelier than this by accident is no evidence, in however many columns
_FEW_STEPS = 12  # values on so coarse a grid are round in some unit, as whole feet are in metres
_OFF_STEP = 0.005  # of a step, which allows for their rounding
_IN_STEP = 0.999  # the correlation from which one column is taken to be worked out from another
_IN_PROPORTION = 0.999995  # the same about zero, where any two columns of sizes are nearly parallel
_SAMPLE = 200  # values that tell how round a column is, and which columns go together


class Agreement(NamedTuple):
    share: float  # of the row's values, that sum up their columns
    chance: float  # of that, by accident


class _Match(NamedTuple):
    chance: float
    is_sum: bool
    shape: list[float]  # the column as a unit vector; for a mean, about that mean


class Block:
    """Rows of values, by column. It is `set_apart` if a heading, a gap or a total comes before it."""

    def __init__(self, width: int, set_apart: bool = False) -> None:
        self.columns: list[list[float]] = [[] for _ in range(width)]
        self.sums = [0.0] * width
        self.rows: list[Values] = []
        self.set_apart = set_apart

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, values: Values) -> None:
        self.rows.append(values)
        for position, value in enumerate(values):
            if value is not None and math.isfinite(value):
                self.columns[position].append(value)
                self.sums[position] += value

    def is_near(self, values: Values, means: bool = True) -> bool:
        """A quick test that most rows fail: whether half of the values are close to a sum or a mean."""
        near = [
            abs(value - total) <= _NEAR * abs(value)
            or (means and abs(value - total / max(len(column), 1)) <= _NEAR * abs(value))
            for value, total, column in zip(values, self.sums, self.columns, strict=True)
            if value is not None
        ]
        return 2 * sum(near) >= len(near)

    def agreement(self, values: Values, recurring: Sequence[bool]) -> Agreement:
        """A value that is `recurring` stands in another row too. It may agree, but it is no evidence."""
        matches: list[_Match] = []
        tried = agreed = 0
        for value, recurs, total, column in zip(values, recurring, self.sums, self.columns, strict=True):
            if value is None or not column:
                continue
            tried += 1
            if not math.isfinite(value):
                continue
            is_sum = len(column) > 1 and abs(value - total) <= _slack(value, len(column))
            is_mean = abs(value - total / len(column)) <= _slack(value)
            agreed += is_sum or is_mean or (value == len(column) and len(values) > 1)
            if (is_sum or is_mean) and value and not recurs and len(column) > 1:
                chance = _sum_chance(value, column) if is_sum else _mean_chance(value, column)
                matches.append(_Match(chance, is_sum, _shape(column, 0 if is_sum else value)))
        return Agreement(agreed / max(tried, 1), _joint_chance(matches))

    def has_statistic(self, values: Values, statistics: Sequence[Statistic]) -> bool:
        """Whether every value is its column's least, say."""
        return all(
            len(column) > 1
            and math.isfinite(value)
            and any(abs(value - of(column)) <= _slack(value) for of in statistics)
            for value, column in zip(values, self.columns, strict=True)
            if value is not None
        )


def _joint_chance(matches: list[_Match]) -> float:
    """Columns in proportion agree together, and so prove no more than the roundest of them."""
    apart: list[_Match] = []
    for match in sorted(matches, reverse=True):
        if not any(_in_step(match, other) for other in apart):
            apart.append(match)
    # A ship of average length is likely to be of average breadth, so further means count half.
    best, *further = sorted(match.chance for match in apart if not match.is_sum) or [1.0]
    return math.prod(match.chance for match in apart if match.is_sum) * best * math.sqrt(math.prod(further))


def _in_step(first: _Match, second: _Match) -> bool:
    cosine = abs(sum(a * b for a, b in zip(first.shape, second.shape, strict=False)))
    return first.is_sum == second.is_sum and cosine > (_IN_PROPORTION if first.is_sum else _IN_STEP)


def _shape(column: Sequence[float], origin: float) -> list[float]:
    offsets = [value - origin for value in column[:_SAMPLE]]
    length = math.hypot(*offsets) or 1.0
    return [offset / length for offset in offsets]


def _sum_chance(value: float, column: Sequence[float]) -> float:
    """300 is as likely as any other round hundred. One row seldom outweighs several others, though."""
    chance = min(_step(value, column, 0, abs(value)) / abs(value), 1)
    return chance / max(abs(value) / (max(map(abs, column)) or math.inf) / 1.5, 1) ** 2


def _mean_chance(value: float, column: Sequence[float]) -> float:
    low, high = min(column), max(column)
    if low == high:
        return 1.0
    # The centre of an even design is its mean, and is a case like the others.
    middles = ((low + high) / 2, statistics.median(column))
    if all(abs(middle - value) <= 2 * _slack(value) for middle in middles):
        return 1.0
    chance = _step(value, column, low, high - low) / (high - low)
    return chance if chance < _TELLING else 1.0


def _step(value: float, column: Sequence[float], origin: float, span: float) -> float:
    """The coarsest grid on which the value lies with its column."""
    offsets = [one - origin for one in (value, *column[:_SAMPLE])]
    for count in range(1, _FEW_STEPS + 1):
        if all(abs(math.remainder(offset / span * count, 1)) < _OFF_STEP for offset in offsets):
            return max(span / count, _last_place(value))
    unit = 10.0 ** max(math.floor(math.log10(span)) - 8, -300)
    return max(math.gcd(*(round(offset / unit) for offset in offsets)) * unit, _last_place(value))


def _slack(value: float, terms: int = 0) -> float:
    """How far rounding may have moved a value, and the `terms` of which it is the sum."""
    place = min(_last_place(value), 1)
    return max(0.51 * place, 1e-11 * abs(value)) + 0.5 * min(place, 1e-4 * abs(value)) * math.sqrt(terms)


def _last_place(value: float) -> float:
    """0.01 for 2.25, and 100 for 300."""
    return 10.0 ** int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent)
