"""Read a project's inputs as the assets do, without building the lake."""

from datetime import UTC, datetime

import polars as pl

from resources.accounts import account_for_files, add_up
from resources.farm_files import PER_FARM
from resources.project import Project
from resources.suggestions import suggested_settings

REGISTER = """farm,turbine,rated_power_kw,commissioned,decommissioned,alternative_name
North,T01,2000,2015-01-01,,WEA 1; 82765
North,T02,2000,2015-01-01,2022-06-30,
North,007,3000,2018-05-20,,
South,T01,2000,2015-01-01,,
South,S1,2000,2015-01-01,,
"""


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def rows(folder, kind, farm="North"):
    """A farm's merged rows, by time. Fails the test if the farm would fail."""
    inputs = Project(folder.path).inputs
    assert inputs.faults(farm) == []
    merged = pl.concat((inputs.rows(farm, kind, m).rows for m in inputs.content(farm, kind)), how="diagonal")
    return merged.sort(name for name in ("start", "time", "turbine") if name in merged)


def refusal(folder, farm="North"):
    """Why the farm would fail."""
    return "\n".join(Project(folder.path).inputs.faults(farm))


def accounts(folder):
    """The tables input_files and rejected_rows."""
    inputs = Project(folder.path).inputs
    merges = (
        inputs.rows(farm, kind, month)
        for farm in inputs.register.farms
        for kind in PER_FARM
        for month in inputs.content(farm, kind)
    )
    return account_for_files(inputs, add_up([merged.duplicates for merged in merges]), wait=True)


def counts(folder, name):
    """Rows read, kept, duplicate, conflicting and rejected."""
    return accounts(folder)[0].filter(source_file=f"inputs/{name}").select("^rows_.*$").row(0)


def remarks(folder):
    """All that is said of the files."""
    return " ".join(accounts(folder)[0]["remarks"].drop_nulls())


def take_suggestions(folder):
    """Save what `windrel check --suggest` prints as the project's settings."""
    settings, faults = suggested_settings(folder.path, folder.path.parent / "suggesting")
    folder.settings(settings)
    return faults
