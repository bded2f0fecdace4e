"""Method 2: each interval's torque as a ratio of jointly normal power and speed (Marsaglia, 2006)."""

import numpy as np

from windrel.loads.blocks import edges_under_cells, masses, sum_in_blocks
from windrel.loads.intervals import RAD_S_PER_RPM, Intervals
from windrel.loads.ratio_kernel import LANES, sum_ratio_cdfs


def distributed_masses(rows: Intervals, rho: np.ndarray, edges_knm: np.ndarray) -> np.ndarray:
    """Hours, and hours times rpm, in each bin and both tails. The rows must have deviations."""
    edges = np.pad(edges_knm * RAD_S_PER_RPM, (0, -len(edges_knm) % LANES), mode="edge")
    cells = edges_under_cells(edges)

    def block_sum(block: slice) -> np.ndarray:
        power, speed = rows.power_mean_kw[block], rows.rotor_mean_rpm[block]
        power_std, speed_std = rows.power_std_kw[block], rows.rotor_std_rpm[block]
        return sum_ratio_cdfs(power, power_std, speed, speed_std, rho[block], rows.hours[block], edges, cells)

    return masses(sum_in_blocks(len(rho), block_sum)[:, : len(edges_knm)], rows.totals())
