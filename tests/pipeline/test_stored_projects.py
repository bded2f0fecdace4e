"""Projects that earlier releases stored must open whole. Add a fixture for each format; never replace one."""

import zipfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from resources.lake import FLEET, FORMAT_VERSION
from resources.project import Project
from tests.pipeline.fleets import assert_same_lake, from_nothing
from windrel.tables import all_tables

FIXTURES = Path(__file__).with_name("stored")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_project_opens_with_every_table_and_column_and_runs_on(project, tmp_path, version):
    with zipfile.ZipFile(FIXTURES / f"format-{version}.zip") as archive:
        archive.extractall(project.path)
    opened = Project(project.path)
    stored = {folder.name: project.table(folder.name) for folder in opened.lake.folder.glob("[!.]*")}
    assert len(stored) > 30
    for name, frame in stored.items():
        table = all_tables()[name]
        scopes = sorted(opened.inputs.register.slugs.values()) if table.per_farm else [FLEET]
        assert_frame_equal(opened.lake.read(table, scopes).select(frame.columns), frame)
    project.build()
    assert project.errors == {}
    assert_same_lake(project, from_nothing(project, tmp_path / "fresh"))
    assert all(frame.schema.items() <= project.table(name).schema.items() for name, frame in stored.items())
    for name in ("reports", "scada_10min", "weather_hourly"):
        assert_frame_equal(project.table(name).select(stored[name].columns), stored[name])
    assert project.table("weather_hourly").filter(pl.col("source") == "download").height
