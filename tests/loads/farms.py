"""SCADA for the tests of loads."""

from datetime import datetime

import numpy as np
import polars as pl

RAD = np.pi / 30
REGISTER = "farm,turbine,rated_power_kw,model,commissioned\n" + "".join(f"F,{n},2000,M1,2021-01-01\n" for n in "ABC")


def steady(turbine, start, end, power=1000.0, rpm=15.0, **columns):
    """Ten-minute rows from one day up to another, at one power and speed."""
    days = (datetime.fromisoformat(day) for day in (start, end))
    time = pl.datetime_range(*days, "10m", closed="left", eager=True)
    values = {"power_mean_kw": power, "power_std_kw": 0.0, "rotor_mean_rpm": rpm, "rotor_std_rpm": 0.0} | columns
    return pl.DataFrame({"time": time}).with_columns(turbine=pl.lit(turbine), **values)


def farm(project, *scada, settings="", register=REGISTER):
    project.put("turbines/register.csv", register)
    for number, rows in enumerate(scada):
        project.put(f"scada/F/{number}.csv", rows)
    project.settings(settings)
    return project


def statuses(project, analysis):
    project.build("analysis_status", "gearbox_ranking")
    assert not project.errors
    return project.table("analysis_status").filter(analysis=analysis).select("status", "reason").rows()
