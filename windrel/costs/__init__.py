"""Service events and their downtime: Czahor and Meeker's models, and forecasts from them.

`intervals` is a polars or pandas frame with the columns `unit`, `start`, `stop` and `events`. The unit is at risk
on (start, stop], and `events` happen at `stop`.
"""

from windrel.costs.downtime import DowntimeFit, fit_downtime
from windrel.costs.forecast import Prices, forecast_turbine
from windrel.costs.hierarchy import HierarchyFit, fit_hierarchy
from windrel.costs.power_law import fit_power_laws
from windrel.costs.use_rate import UseRateFit, fit_use_rate

__all__ = [
    "DowntimeFit",
    "HierarchyFit",
    "Prices",
    "UseRateFit",
    "fit_downtime",
    "fit_hierarchy",
    "fit_power_laws",
    "fit_use_rate",
    "forecast_turbine",
]
