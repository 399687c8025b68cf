"""Rows of totals and averages, known by their arithmetic and their wording.

A ship may be called Total Energy, and a case `mean`; a total may be called anything. To lose a real row is
far worse than to keep a total, so a row in doubt is kept, and named.
"""

from __future__ import annotations

import enum
import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sweep.errors import InputError
from sweep.tables.agreement import Agreement, Block, Statistic, Values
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
_OTHER_STATISTICS: dict[str, tuple[Statistic, ...]] = {
    **dict.fromkeys(("min", "minimum"), (min,)),
    **dict.fromkeys(("max", "maximum"), (max,)),
    **dict.fromkeys(("std", "stdev", "deviation"), (statistics.stdev, statistics.pstdev)),
    **dict.fromkeys(("count", "number"), (len,)),
    "median": (statistics.median,),
}
_HINT = re.compile(f"{_SUM.pattern}|{_STATISTIC.pattern}")
_FILLER = re.compile(r"grand|sub|sous|fleet|of|the|for|ships?|vessels?|values?|standard|dev|no|weighted")
_COUNT = re.compile(r"\d+ (?=ships?|vessels?)|\((n ?= ?)?\d+\)")  # unlike the number of a case, `max 2`
_ALSO_NAMES = ("somme", "soma", "suma", "summa")  # words for a sum that ships are called by
_NO_CASE = re.compile(r"(?!all ).*(fleet|weighted|ships|vessels|standard dev)", re.IGNORECASE)
# How unlikely by accident a row's agreement must be, for it to be skipped.
_UNHINTED = 1e-4  # where no word hints at a total
_HINTED = 0.02  # where one does
_IN_PART = 1e-4  # times those, where some of its columns disagree
_DOUBTED = 0.01  # and for a row without a hint to be named in a warning
_LONG = 2_000  # rows; in a longer table, totals without a telling label are sought at the ends of blocks
_MOST_IN_A_ROW = 6  # totals under one another: sum, mean, least, greatest and so on


class Verdict(enum.IntEnum):
    ROW = 0
    CALLED = 1  # in doubt by its label alone
    DOUBT = 2
    TOTAL = 3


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
        words = re.findall(r"[^\W_]+", _COUNT.sub("", label.casefold()))
        if not any(map(_HINT.fullmatch, words)):
            return cls(False, False, False)
        of_sum, of_statistic = (any(map(kind.fullmatch, words)) for kind in (_SUM, _STATISTIC))
        only = all(_HINT.fullmatch(word) or _FILLER.fullmatch(word) for word in words)
        other = next((word for word in words if word in _OTHER_STATISTICS), None)
        return cls(
            of_sum, of_statistic, only and " ".join(words) not in _ALSO_NAMES, None if of_sum else other
        )

    @property
    def hints(self) -> bool:
        return self.of_sum or self.of_statistic


class Totals:
    """Finds the rows that sum up others: their own block, all the rows above, or those below.

    Only in a list `of_ships` can arithmetic alone make a total: no ship is as long as the others together,
    but a load case may well be the sum of others.
    """

    def __init__(
        self, entries: Sequence[Entry], of_ships: bool, is_like_others: Callable[[str], bool]
    ) -> None:
        self._entries, self._of_ships, self._is_like_others = entries, of_ships, is_like_others
        self._wordings = [Wording.of(entry.label) for entry in entries]
        plain = [e for e, wording in zip(entries, self._wordings, strict=True) if not wording.hints]
        self._counts = Counter(cell for entry in plain for cell in enumerate(entry.values))

    def verdicts(self) -> dict[int, Verdict]:
        """By the entry's position, for those that are totals or may be."""
        found: dict[int, Verdict] = {}
        if len(self._entries) < 2:
            return found
        width = len(self._entries[0].values)
        everything, block = Block(width), Block(width)
        closed = False  # the block has had its total
        pending: list[int] = []  # hinted rows in doubt, which a total beside them settles
        for index, entry in enumerate(self._entries):
            verdict = self._verdict(index, [block, everything] if len(block) < len(everything) else [block])
            if verdict is Verdict.CALLED and closed and not entry.opens:
                found[entry.position] = Verdict.TOTAL
            elif verdict is Verdict.DOUBT and self._wordings[index].only:
                pending.append(entry.position)
                found[entry.position] = Verdict.TOTAL if closed else verdict
            elif verdict is Verdict.TOTAL:
                found |= dict.fromkeys((*pending, entry.position), verdict)
                closed = True
            else:
                found |= {entry.position: verdict} if verdict else {}
                if closed or entry.opens:
                    block = Block(width, set_apart=True)
                closed, pending = False, []
                block.add(entry.values)
                everything.add(entry.values)
        return found

    def _verdict(self, index: int, blocks: Sequence[Block]) -> Verdict:
        entry, wording = self._entries[index], self._wordings[index]
        if value_of(entry.label) is not None:
            return Verdict.ROW
        if wording.of_sum and wording.only and not entry.named:
            return self._called_total(index, blocks)
        above = self._hinted(index, blocks) if wording.hints else self._unhinted(index, blocks)
        verdict = above if above is Verdict.TOTAL else max(above, self._heads(index))
        return (
            verdict if verdict and (wording.hints or not self._is_like_others(entry.label)) else Verdict.ROW
        )

    def _agreement(self, index: int, block: Block) -> Agreement:
        values, itself = self._entries[index].values, not self._wordings[index].hints
        return block.agreement(values, [self._counts[cell] > itself for cell in enumerate(values)])

    def _called_total(self, index: int, blocks: Sequence[Block]) -> Verdict:
        """A row that is called a total may be out of date, but it is not just like the others."""
        entry = self._entries[index]
        agrees = any(self._agreement(index, block).share for block in blocks)
        agrees = agrees or self._heads(index) is not Verdict.ROW
        if not (agrees or None in entry.values or any(v > max(c) for v, c in self._beside_others(entry))):
            message = (
                f"{entry.label!r} is named as a total, but sums up no rows. Delete the row, or rename it."
            )
            raise InputError(message, key=f"row {entry.row}")
        return Verdict.TOTAL

    def _beside_others(self, entry: Entry) -> list[tuple[float, list[float]]]:
        """Each of a row's values, with those of the rows under other labels."""
        others = [other.values for other in self._entries[:_LONG] if other.label != entry.label]
        columns = [[value for value in column if value is not None] for column in zip(*others, strict=True)]
        return [
            (value, column) for value, column in zip(entry.values, columns, strict=False) if value and column
        ]

    def _hinted(self, index: int, blocks: Sequence[Block]) -> Verdict:
        entry, wording = self._entries[index], self._wordings[index]
        verdict = max(self._bears_out(index, block) for block in blocks)
        following = self._wordings[index + 1 : index + _MOST_IN_A_ROW]
        if verdict is Verdict.TOTAL or not (wording.only and all(later.hints for later in following)):
            return verdict
        if wording.of_sum:  # beside other words, and out of date
            pairs = self._beside_others(entry)
            huge = 2 * sum(value > 0.9 * sum(column) > max(column) for value, column in pairs) > len(pairs)
            return Verdict.TOTAL if huge and self._of_ships else Verdict.DOUBT if huge else verdict
        # "Average" may be a case, but "Weighted average" at the foot is no ship, however it was worked out.
        if _NO_CASE.match(entry.label) and len(blocks[-1]) > 1 and not entry.named:
            return Verdict.TOTAL if self._of_ships else max(verdict, Verdict.CALLED)
        suspect = entry.opens or (self._of_ships and len(blocks[-1]) > 2)
        return max(verdict, Verdict.CALLED) if suspect else verdict

    def _bears_out(self, index: int, block: Block) -> Verdict:
        """Whether the values are what their label hints at. A sister ship's repeat those of another row."""
        entry, wording = self._entries[index], self._wordings[index]
        only = wording.only and not entry.named
        if len(block) == 1 and block.set_apart and block.rows[0] == entry.values:  # a group of one
            return Verdict.TOTAL if self._of_ships and (wording.of_sum or only) else Verdict.ROW
        if len(block) < 2 or (not only and entry.values in block.rows):
            return Verdict.ROW
        # Under three ships or more, the plain word for what the numbers are needs no further proof.
        plain = only and self._of_ships and (len(block) > 2 or block.set_apart or entry.opens)
        plain = plain and (entry.opens or entry.values not in block.rows)
        if wording.other:
            if not (only and block.has_statistic(entry.values, _OTHER_STATISTICS[wording.other])):
                return Verdict.ROW
            # The largest ship may have a sister called Max, so that word needs others of its kind, or a gap.
            company = sum(other.only for other in self._wordings[index - 1 : index + 2]) > 1
            sure = plain and (company or entry.opens or entry.label.casefold() not in ("max", "min"))
            return Verdict.TOTAL if sure else Verdict.DOUBT
        share, chance = self._agreement(index, block)
        if share == 1 and (plain or (self._of_ships and block.set_apart and self._is_computed(index, block))):
            return Verdict.TOTAL
        return self._weighed(index, Agreement(share, chance), _HINTED)

    def _is_computed(self, index: int, block: Block) -> bool:
        """Whether a row under a group of two has three values or more that no other row has."""
        cells = enumerate(self._entries[index].values)
        return len(block) == 2 and sum(cell[1] is not None and not self._counts[cell] for cell in cells) > 2

    def _unhinted(self, index: int, blocks: Sequence[Block]) -> Verdict:
        entry, following = self._entries[index], self._entries[index + 1 : index + 1 + _MOST_IN_A_ROW]
        at_end = len(following) < _MOST_IN_A_ROW or any(later.opens for later in following)
        closes = not following or following[0].opens or self._wordings[index + 1].hints
        verdict = Verdict.ROW
        for block in blocks:
            if len(block) > 1 and (at_end or len(block) < _LONG) and block.is_near(entry.values):
                share, chance = self._agreement(index, block)
                tries = 1 if closes else len(self._entries)
                verdict = max(verdict, self._weighed(index, Agreement(share, chance * tries), _UNHINTED))
        return verdict

    def _heads(self, index: int) -> Verdict:
        """Whether a row heads the list with its sums or means, or a group with its sums."""
        entries, hinted = self._entries, self._wordings[index].hints
        values, below = entries[index].values, Block(len(entries[index].values))
        if index and len(entries) > _LONG:
            return Verdict.ROW
        limit, tries = _HINTED if hinted else _UNHINTED, len(entries) if index else 1
        verdict, passed = Verdict.ROW, False
        for position in range(index + 1, len(entries)):
            if self._wordings[position].of_sum and self._wordings[position].only:
                continue
            below.add(entries[position].values)
            if passed:  # only the whole list's means are left to try
                continue
            pairs = [(value, total) for value, total in zip(values, below.sums, strict=True) if value]
            reached = 2 * sum(abs(total) > 0.99 * abs(value) for value, total in pairs) >= len(pairs)
            if reached and len(below) > 1 and below.is_near(values, means=False):
                share, chance = self._agreement(index, below)
                verdict = max(verdict, self._weighed(index, Agreement(share, chance * tries), limit))
            if verdict is Verdict.TOTAL or (reached and index):
                return verdict
            passed = 2 * sum(abs(total) > 1.1 * abs(value) for value, total in pairs) > len(pairs)
        if index or len(below) < 2:
            return verdict
        return max(verdict, self._weighed(index, self._agreement(index, below), limit))

    def _weighed(self, index: int, agreement: Agreement, limit: float) -> Verdict:
        """A total agrees in every column that it fills, or else in most of them beyond any doubt."""
        entry, wording = self._entries[index], self._wordings[index]
        share, chance = agreement
        if share < 0.5:
            return Verdict.DOUBT if wording.of_sum and chance < _DOUBTED else Verdict.ROW
        worded = wording.of_sum or (wording.of_statistic and not wording.other)
        limit = limit if self._of_ships or wording.only else _UNHINTED
        if chance < limit * (1 if share == 1 else _IN_PART) and (self._of_ships or worded or not entry.label):
            return Verdict.TOTAL
        return Verdict.DOUBT if chance < _DOUBTED or (share == 1 and worded) else Verdict.ROW
