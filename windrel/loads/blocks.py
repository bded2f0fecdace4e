"""Sums over rows on several threads, the same to the bit on any number of them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce

import numba
import numpy as np

BLOCK_ROWS = 8192
_CELLS = 2048


def edges_under_cells(edges: np.ndarray) -> np.ndarray:
    """For equal cells across the edges and past them, the edges under each one's start. It spares a search."""
    return np.r_[np.searchsorted(edges, np.linspace(edges[0], edges[-1], _CELLS + 1)), len(edges)]


def sum_in_blocks(rows: int, block_sum: Callable[[slice], np.ndarray]) -> np.ndarray:
    """Add up `block_sum` over fixed blocks, in their order, on as many threads as numba is set to use."""
    starts = range(0, max(rows, 1), BLOCK_ROWS)
    sums: dict[int, np.ndarray] = {}
    untaken = iter(starts)

    def take_blocks() -> None:
        for start in untaken:
            sums[start] = block_sum(slice(start, start + BLOCK_ROWS))

    helpers = min(numba.get_num_threads(), len(starts)) - 1 if rows > BLOCK_ROWS else 0
    helping = [_helpers(os.getpid()).submit(take_blocks) for _ in range(helpers)]
    take_blocks()
    for helper in helping:
        helper.result()
    return reduce(np.add, (sums[start] for start in starts))


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Threads that last, since a new one begins on its maker's core. A forked `process` needs its own."""
    return ThreadPoolExecutor(os.cpu_count())


def masses(under_edges: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """From the weight under each edge to that in each bin, tails included. Rounding never makes one negative."""
    totals = totals[:, None]
    rising = np.maximum.accumulate(np.clip(under_edges, 0, totals), axis=1)
    return np.diff(rising, prepend=0.0, append=totals, axis=1)
