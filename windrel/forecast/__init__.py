"""Next year's failures, from whichever model best forecast the years before."""

from windrel.forecast.analysis import forecast_fleet
from windrel.forecast.watch import watch_list

__all__ = ["forecast_fleet", "watch_list"]
