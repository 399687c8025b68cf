import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.engine.cluster.backlog import MAX_LOSSES, Backlog
from sweep.engine.planning import BLOCK_COST, block_shape


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 3000), min_size=1, max_size=6), st.integers(1, BLOCK_COST))
def test_blocks_are_neither_too_large_nor_needlessly_small(shape, cases):
    extents = block_shape(shape, cases)
    assert all(1 <= extent <= size for extent, size in zip(extents, shape, strict=True))
    assert min(cases, math.prod(shape)) / 8 <= math.prod(extents) <= cases


def test_whole_axes_stay_whole():
    assert block_shape([100, 40, 100], 10, whole=[1]) == [1, 40, 1]


@pytest.mark.parametrize("shape", [(50, 20, 20, 6, 28, 3), (101, 23, 17, 5, 51, 3), (1000, 100, 100)])
def test_little_padding_and_slices_meet_few_blocks(shape):
    extents = block_shape(shape, BLOCK_COST)
    grid = [-(-size // extent) for size, extent in zip(shape, extents, strict=True)]
    assert math.prod(grid) * math.prod(extents) < 1.15 * math.prod(shape)
    assert max(a * b for a, b in itertools.combinations(grid, 2)) * math.prod(extents) * 8 < 35e6


def test_the_innocent_go_before_a_block_that_keeps_killing():
    backlog = Backlog(range(3), 3)
    assert backlog.lose(backlog.take(3)) == []
    assert backlog.lose(backlog.take_suspect()) == []
    assert [backlog.take_suspect(), backlog.take_suspect()] == [[1], [2]]
    assert backlog.settle(1) and backlog.settle(2) and not backlog.settle(2)
    assert [backlog.lose(backlog.take_suspect()) for _ in range(MAX_LOSSES - 2)][-1] == [0]
