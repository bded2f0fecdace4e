"""Method 2: each interval's torque as a ratio of jointly normal power and speed (Marsaglia, 2006)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from windrel.loads.blocks import edges_under_cells, masses, sum_in_blocks
from windrel.loads.intervals import RAD_S_PER_RPM, Intervals
from windrel.loads.ratio_kernel import GRIDS, LANES, sum_ratio_cdfs

_STENCIL = 24  # points of a grid from which an edge is interpolated
_BARYCENTRIC = np.array([(-1) ** k * math.comb(_STENCIL - 1, k) for k in range(_STENCIL)])


@dataclass(frozen=True)
class _Layout:
    """Where the kernel evaluates; and for each edge, the points of all grids and their weights in Lagrange's form."""

    points: np.ndarray
    starts: np.ndarray
    cells: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray


def distributed_masses(rows: Intervals, rho: np.ndarray, edges_knm: np.ndarray) -> np.ndarray:
    """Hours, and hours times rpm, in each bin and both tails. The rows must have deviations."""
    layout = _layout(tuple(edges_knm.tolist()))
    columns = rows.power_mean_kw, rows.power_std_kw, rows.rotor_mean_rpm, rows.rotor_std_rpm, rho, rows.hours

    def block_sum(block: slice) -> np.ndarray:
        own = tuple(np.require(column[block], requirements=["C", "W"]) for column in columns)
        return sum_ratio_cdfs(own, layout.points, layout.starts, layout.cells)

    sums = sum_in_blocks(len(rho), block_sum)
    from_grids = [np.einsum("ij,ij->i", kind[layout.neighbours], layout.weights) for kind in sums]
    return masses(sums[:, : len(edges_knm)] + from_grids, sums[:, -1])


@lru_cache(maxsize=8)
def _layout(edges_knm: tuple[float, ...]) -> _Layout:
    edges = np.array(edges_knm) * RAD_S_PER_RPM
    parts = [np.pad(edges, (0, -len(edges) % LANES), mode="edge")]
    neighbours = []
    weights = []
    for grid in range(GRIDS):
        step = 2**grid * 1.5 * (edges[-1] - edges[0]) / len(edges)
        place = (edges - edges[0]) / step + _STENCIL // 2
        stencil = place.astype(np.int64)[:, None] + np.arange(1 - _STENCIL // 2, 1 + _STENCIL // 2)
        terms = _BARYCENTRIC / (place[:, None] - stencil + 1e-100)
        weights.append(terms / terms.sum(axis=1, keepdims=True))
        neighbours.append(stencil + sum(map(len, parts)))
        parts.append(edges[0] + step * (np.arange((stencil.max() // LANES + 1) * LANES) - _STENCIL // 2))
    starts = np.cumsum([0, *map(len, parts)])
    cells = edges_under_cells(parts[0])
    return _Layout(np.concatenate(parts), starts, cells, np.hstack(neighbours), np.hstack(weights))
