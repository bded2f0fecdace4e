"""A simulated fleet, written as the raw files that an operator would have, with its truth beside them."""

from windrel.simulate.project import simulate_project

__all__ = ["simulate_project"]
