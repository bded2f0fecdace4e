"""A seeded study of the life phases, on 100 simulated fleets of Walgern et al.'s size for each truth."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.nhpp import verdict
from benchmarks.nhpp_selection import TURBINES, YEARS
from windrel.recurrent import LifePhases, life_phases
from windrel.simulate.failures import Process
from windrel.simulate.intervals import draw_intervals, draw_units

FLEETS, VARIANCE = 100, 0.4
BATHTUBS = {
    "straight segments in the log-log plot": Process(0.6, 2.0, {}, ((5.0, 1.0), (11.0, 2.5)), (1 / 0.6, 2.5)),
    "an intensity that bends without a jump": Process(0.5, 0.25, {}, ((3.0, 1.0), (11.0, 4.0))),
}
# No target: it shows what a fleet of this size cannot tell.
FAINT = Process(0.6, 0.8, {}, ((3.0, 1.0), (10.0, 3.0)), (0.6, 1.5))
PLAIN = {"shape 0.8": Process(0.8, 1.2), "shape 1.4, few failures": Process(1.4, 25.0)}


def study(process: Process, case: int) -> list[LifePhases]:
    found = []
    for seed in range(FLEETS):
        rng = np.random.default_rng([case, seed])
        intervals = draw_intervals(draw_units(TURBINES, YEARS, rng), process, VARIANCE, rng)
        found.append(life_phases(intervals, resamples=50, seed=seed))
    return found


def describe(found: list[LifePhases], process: Process) -> str:
    shapes = np.array([process.shape, *(shape for _, shape in process.later_phases)])
    right = [one.phases for one in found if one.phases.height == len(shapes)]
    covered = np.mean([(p["lower"].to_numpy() <= shapes) & (shapes <= p["upper"].to_numpy()) for p in right])
    failures = np.mean([one.phases["failures"].sum() for one in found])
    return f"  {failures:,.0f} failures a fleet; with the right number of phases, shapes' intervals cover {covered:.0%}"


def main() -> None:
    for case, (name, process) in enumerate(BATHTUBS.items()):
        found, truth = study(process, case), np.array([age for age, _ in process.later_phases])
        near = sum(len(one.kinks) == 2 and np.abs(one.kinks - truth).max() <= 1 for one in found)
        print(f"Bathtub with {name}: both kinks within a year in {near} (at least 80: {verdict(near >= 80)})")
        print(describe(found, process), flush=True)
    for case, (name, process) in enumerate(PLAIN.items(), len(BATHTUBS)):
        found = study(process, case)
        kinked = sum(bool(one.kinks) for one in found)
        print(f"Power law of {name}: given a kink in {kinked} (at most 10: {verdict(kinked <= 10)})")
        print(describe(found, process), flush=True)
    found = study(FAINT, len(BATHTUBS) + len(PLAIN))
    print(f"A faint bathtub: 0, 1 and 2 kinks in {np.bincount([len(one.kinks) for one in found]).tolist()}")
    print(describe(found, FAINT))


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):
        main()
