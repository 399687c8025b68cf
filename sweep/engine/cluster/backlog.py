"""Which blocks are still to be handed out, and which are suspected of killing their workers."""

import itertools
from collections import Counter, deque
from collections.abc import Iterable

MAX_LOSSES = 4  # the first may be another block's fault; after it a block has its worker to itself


class Backlog:
    def __init__(self, blocks: Iterable[int], count: int) -> None:
        self._fresh, self._fresh_count = iter(blocks), count
        self._returned: deque[int] = deque()
        self._suspects: set[int] = set()
        self._losses: Counter[int] = Counter()
        self.unsettled: set[int] = set()  # handed out, and with no outcome yet

    @property
    def waiting(self) -> int:
        """How many `take` has left."""
        return self._fresh_count + len(self._returned)

    @property
    def finished(self) -> bool:
        return not self._fresh_count and not self.unsettled

    def take(self, count: int) -> list[int]:
        if self._returned:
            return [self._returned.popleft() for _ in range(min(count, len(self._returned)))]
        blocks = list(itertools.islice(self._fresh, count))
        self._fresh_count -= len(blocks)
        self.unsettled.update(blocks)
        return blocks

    def take_suspect(self) -> list[int]:
        """The least suspect block, so that the innocent finish while there are workers left."""
        self._suspects &= self.unsettled
        blocks = sorted(self._suspects, key=lambda block: (self._losses[block], block))[:1]
        self._suspects.difference_update(blocks)
        return blocks

    def settle(self, block: int) -> bool:
        """Whether this is the block's first outcome."""
        first = block in self.unsettled
        self.unsettled.discard(block)
        return first

    def give_back(self, blocks: Iterable[int]) -> None:
        self._returned.extend(block for block in blocks if block in self.unsettled)

    def lose(self, blocks: Iterable[int]) -> list[int]:
        """Note that a worker died with these blocks. Gives those that have had their last try."""
        lost = [block for block in blocks if block in self.unsettled]
        self._losses.update(lost)
        self._suspects.update(lost)
        return [block for block in lost if self._losses[block] >= MAX_LOSSES]
