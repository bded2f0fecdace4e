"""Twenty years of one farm's simulated ERA5 file to both covariate tables, beside a bare read of that file."""

import tempfile
import time
from pathlib import Path

import xarray as xr

from assets import all_stages
from assets.framework.running import run_stage
from resources.project import Project
from windrel.simulate import simulate_project

WEATHER = ("weather_hourly", "power_proxy", "weather_covariates")


def seconds_by_asset(folder: Path, years: int) -> dict[str, float]:
    simulate_project(folder, farms=1, turbines=10, years=years, scada_farms=0)
    project, spent = Project(folder), {}
    farm, started = project.inputs.register.farms[0], time.process_time()
    project.inputs.content(farm, "era5")
    spent["reading"] = time.process_time() - started
    for stage in (stage for stage in all_stages() if stage.per_farm):
        started = time.process_time()
        run_stage(stage, project, farm)
        spent |= {stage.name: time.process_time() - started} if stage.name in WEATHER else {}
    return spent


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        seconds_by_asset(Path(scratch, "imports"), 1)
        spent = seconds_by_asset(Path(scratch, "timed"), 20)
        started = time.process_time()
        xr.load_dataset(next(Path(scratch, "timed").rglob("*.nc"))).to_dataframe().resample("2D").mean()
        print(f"xarray and pandas, read and two-day means alone: {time.process_time() - started:.2f} CPU s")
    print(", ".join(f"{name} {seconds:.2f}" for name, seconds in spent.items()))
    print(f"windrel, two hub heights, written to the lake: {sum(spent.values()):.2f} CPU s (target: at most 2)")
