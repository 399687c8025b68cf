"""Rows of totals and averages, known by their arithmetic. Wording only lowers the proof that is asked.

A ship may be called Total Energy, and a case `mean`; a total may be called anything.
"""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from sweep.errors import InputError
from sweep.tables.cells import value_of

_SUM = re.compile(
    r"(grand|sub|sotto)?(totals?|totale|totales|totaal|totalt|totaux)|sums?|summe|summa|suma|soma|somme"
    r"|gesamt\w*|zwischensumme|insgesamt|razem|celkem|toplam|yhteensä|σύνολο|σ|итого|всего"
    r"|合計|合计|总计|總計|小計|小计|計|합계|소계"
)
_STATISTIC = re.compile(
    r"averages?|avg|ave|means?|median|min|minimum|max|maximum|std|stdev|deviation|count|number|overall|all|ø"
    r"|mittel\w*|durchschnitt|moyenne|media|média|promedio|gemiddelde?|gjennomsnitt|średnia|ortalama|среднее"
    r"|平均|평균"
)
_OTHER_STATISTICS: dict[str, tuple[Callable[[Sequence[float]], float], ...]] = {
    **dict.fromkeys(("min", "minimum"), (min,)),
    **dict.fromkeys(("max", "maximum"), (max,)),
    **dict.fromkeys(("std", "stdev", "deviation"), (statistics.stdev, statistics.pstdev)),
    **dict.fromkeys(("count", "number"), (len,)),
    "median": (statistics.median,),
}
_HINT = re.compile(f"{_SUM.pattern}|{_STATISTIC.pattern}")
_FILLER = re.compile(r"grand|sub|sous|fleet|of|the|for|ships?|vessels?|values?|standard|dev|no|weighted|\d+")
# The chance that a row of values agrees so well by accident. Below it, any label is taken for a total's.
_BY_CHANCE = 1e-4
_HINTED_CHANCE = 0.02  # where the label, the lack of one, or a gap above the last row hints at a total
_TELLING = 0.1  # a mean that is likelier than this by accident is no evidence, in however many columns
_LONG = 2_000  # rows; in a longer table, totals without a telling label are sought at the ends of blocks
_MOST_IN_A_ROW = 6  # totals under one another: sum, mean, least, greatest and so on

Values = Sequence[float | None]


class Entry(NamedTuple):
    position: int
    row: int
    label: str  # its first words, or else its first cell
    values: Values
    named: bool  # it has a number or more words beside them, as a ship of the owner Total has
    opens: bool  # a gap or a heading comes before it


class Wording(NamedTuple):
    of_sum: bool
    of_statistic: bool
    only: bool  # the label says nothing else, as "Fleet total (4 ships)"
    other: str | None = None  # the statistic that it names, if that is no sum or mean

    @classmethod
    def of(cls, label: str) -> Wording:
        words = re.findall(r"[^\W_]+", label.casefold())
        if not any(map(_HINT.fullmatch, words)):
            return cls(False, False, False)
        of_sum, of_statistic = (any(map(kind.fullmatch, words)) for kind in (_SUM, _STATISTIC))
        kinds = (_SUM, _STATISTIC, _FILLER)
        only = (of_sum or of_statistic) and all(any(kind.fullmatch(w) for kind in kinds) for w in words)
        other = next((word for word in words if word in _OTHER_STATISTICS), None)
        return cls(of_sum, of_statistic, only, None if of_sum else other)

    @property
    def hints(self) -> bool:
        return self.of_sum or self.of_statistic


class _Block:
    """Rows of values, by column."""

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
            any(abs(value - one) <= 0.03 * abs(value) for one in (total, total / max(means * len(column), 1)))
            for value, total, column in zip(values, self.sums, self.columns, strict=True)
            if value is not None
        ]
        return 2 * sum(near) >= len(near)

    def agreement(self, values: Values) -> tuple[float, float]:
        """The share of the values that sum up their columns, and the chance of that by accident."""
        sums, means, tried, others = set(), [], 0, 0
        for value, total, column in zip(values, self.sums, self.columns, strict=True):
            if value is None or not math.isfinite(value) or not column:
                continue
            tried += 1
            if (chance := _as_sum(value, column, total)) is not None:
                others += chance in sums
                sums.add(chance)  # columns in proportion agree together, so equal chances count once
            elif (chance := _as_mean(value, column, total)) is not None:
                means.append(chance)
            else:
                others += value == len(column) and len(values) > 1
        # A ship of average length is likely to be of average breadth, so further means count half.
        best, *further = sorted(means) or [1.0]
        chance = math.prod(sums) * best * math.sqrt(math.prod(further))
        return (len(sums) + len(means) + others) / max(tried, 1), chance


def find_totals(entries: Sequence[Entry], is_like_others: Callable[[str], bool]) -> list[int]:
    """The positions of the rows that sum up others: their own block, all the rows above, or those below."""
    found: list[int] = []
    if len(entries) < 2:
        return found
    width = len(entries[0].values)
    everything, block = _Block(width), _Block(width)
    closed = False  # the block has had its total
    for index, entry in enumerate(entries):
        blocks = [block, everything] if len(block) < len(everything) else [block]
        wording = Wording.of(entry.label)
        if value_of(entry.label) is not None:
            is_total = False
        elif wording.of_sum and wording.only:
            is_total = _deserves_its_name(entry, blocks, entries)
        else:
            is_total = (
                _bears_out_hint(entry, wording, blocks, entries[index + 1 : index + _MOST_IN_A_ROW])
                if wording.hints
                else _sums_up_above(entries, index, blocks)
            ) or _sums_up_below(entries, index, wording.hints)
            is_total = is_total and (wording.hints or not is_like_others(entry.label))
        if is_total:
            found.append(entry.position)
            closed = True
            continue
        if closed or entry.opens:
            block, closed = _Block(width, set_apart=True), False
        block.add(entry.values)
        everything.add(entry.values)
    return found


def _deserves_its_name(entry: Entry, blocks: Sequence[_Block], entries: Sequence[Entry]) -> bool:
    """Whether a row called a total is one. It may be out of date, but it is not just like a ship."""
    others = [other.values for other in entries[:_LONG] if other.label != entry.label]
    columns = [[value for value in column if value is not None] for column in zip(*others, strict=True)]
    pairs = [
        (value, column) for value, column in zip(entry.values, columns, strict=False) if value and column
    ]
    if entry.named:
        wording = Wording(of_sum=True, of_statistic=False, only=False)
        huge = 2 * sum(value > 0.9 * sum(column) > max(column) for value, column in pairs) > len(pairs)
        return huge or any(_bears_out(block, entry.values, wording) for block in blocks)
    agrees = any(len(block) and block.agreement(entry.values)[0] for block in blocks)
    if not (agrees or any(value > max(column) for value, column in pairs) or None in entry.values):
        message = f"{entry.label!r} is named as a total, but sums up no rows. Delete the row, or rename it."
        raise InputError(message, key=f"row {entry.row}")
    return True


def _bears_out_hint(
    entry: Entry, wording: Wording, blocks: Sequence[_Block], following: Sequence[Entry]
) -> bool:
    wording = wording._replace(only=wording.only and not entry.named)
    # "Average" may be a case, but "Weighted average" at the foot is none, however it was worked out.
    at_foot = all(Wording.of(later.label).hints for later in following) and len(blocks[-1]) > 1
    if wording.only and at_foot and (entry.opens or " " in entry.label):
        return True
    closes = not following or following[0].opens or Wording.of(following[0].label).hints
    return (closes or not wording.other) and any(_bears_out(block, entry.values, wording) for block in blocks)


def _sums_up_above(entries: Sequence[Entry], index: int, blocks: Sequence[_Block]) -> bool:
    entry, following = entries[index], entries[index + 1 : index + 1 + _MOST_IN_A_ROW]
    at_end = len(following) < _MOST_IN_A_ROW or any(later.opens for later in following)
    hinted = not entry.label or (entry.opens and not following)
    for block in blocks:
        if len(block) > 1 and (at_end or len(block) < _LONG) and block.is_near(entry.values):
            limit = _HINTED_CHANCE if hinted else _BY_CHANCE / (1 if at_end else len(block))
            if _proves(block, entry.values, limit):
                return True
    return False


def _sums_up_below(entries: Sequence[Entry], index: int, hinted: bool) -> bool:
    """Whether a row heads the list with its sums or means, or a group with its sums."""
    entry, below = entries[index], _Block(len(entries[index].values))
    if index and len(entries) > _LONG:
        return False
    passed = False
    for position in range(index + 1, len(entries)):
        later = entries[position]
        if hinted or not index:
            wording = Wording.of(later.label)
            if wording.of_sum and wording.only:
                continue
        below.add(later.values)
        if passed:  # only the whole list's means are left to try
            continue
        pairs = [(value, total) for value, total in zip(entry.values, below.sums, strict=True) if value]
        reached = 2 * sum(abs(total) > 0.99 * abs(value) for value, total in pairs) >= len(pairs)
        if reached and len(below) > 1 and below.is_near(entry.values, means=False):
            limit = _HINTED_CHANCE if hinted else _BY_CHANCE / (len(entries) if index else 1)
            if _proves(below, entry.values, limit):
                return True
        if reached and index:
            return False
        passed = 2 * sum(abs(total) > 1.1 * abs(value) for value, total in pairs) > len(pairs)
    return not index and _proves(below, entry.values, _HINTED_CHANCE if hinted else _BY_CHANCE)


def _proves(block: _Block, values: Values, limit: float) -> bool:
    if len(block) < 2:
        return False
    share, chance = block.agreement(values)
    return share >= 0.6 and chance < limit and values not in block.rows


def _bears_out(block: _Block, values: Values, wording: Wording) -> bool:
    """Whether the values are what their label hints at. A sister ship's repeat those of another row."""
    if not len(block):
        return False
    share, chance = block.agreement(values)
    if len(block) == 1:
        return share == 1 and block.set_apart and (wording.of_sum or wording.only)
    if values in block.rows and not wording.only:
        return False
    if wording.other:
        return _is_statistic(wording.other, block, values)
    if wording.of_sum:
        return share == 1 or (share > 0 and chance < _HINTED_CHANCE)
    return share == 1 or (share >= 0.5 and chance < (_HINTED_CHANCE if wording.only else _BY_CHANCE))


def _as_sum(value: float, column: Sequence[float], total: float) -> float | None:
    """How likely a value is to be its column's sum by accident; None if it is not the sum."""
    rounding = _slack(value) + 0.5 * min(_last_place(value), 1, 1e-4 * abs(value)) * math.sqrt(len(column))
    if len(column) < 2 or not value or abs(value - total) > rounding:
        return None
    if len(column) == 2 and math.isclose(max(column), 2 * min(column)):  # 1, 2, 3
        return 1.0
    # 300 is as likely as any other round hundred. One row seldom outweighs several others, though.
    return float(f"{min(_last_place(value) / abs(value), 1) / (1 if len(column) == 2 else 30):.3g}")


def _as_mean(value: float, column: Sequence[float], total: float) -> float | None:
    mean = total / len(column)
    if abs(value - mean) > _slack(value):
        return None
    low, high = min(column), max(column)
    # The centre of an even design is its mean, and is a case like the others.
    if math.isclose(mean, (low + high) / 2) and math.isclose(mean, statistics.median(column)):
        return 1.0
    chance = _last_place(value) / (high - low)
    return chance if chance < _TELLING else 1.0


def _is_statistic(name: str, block: _Block, values: Values) -> bool:
    """Whether every value is its column's least, say."""
    pairs = [
        (value, column) for value, column in zip(values, block.columns, strict=True) if value is not None
    ]
    return all(
        len(column) > 1
        and math.isfinite(value)
        and any(abs(value - of(column)) <= _slack(value) for of in _OTHER_STATISTICS[name])
        for value, column in pairs
    )


def _slack(value: float) -> float:
    """How far rounding may have moved a value."""
    return max(0.51 * min(_last_place(value), 1), 1e-11 * abs(value))


def _last_place(value: float) -> float:
    """0.01 for 2.25, and 100 for 300."""
    return 10.0 ** int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent)
