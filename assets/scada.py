"""What the farm measures: SCADA, status logs and its met mast."""

import polars as pl

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.scada.ten_minutes import ten_minute_statistics
from windrel.tables import Table
from windrel.tables.mast import MAST_WEATHER
from windrel.tables.register import REGISTER
from windrel.tables.scada import SCADA_10MIN, STATUS_LOG


@farm_asset("inputs", SCADA_10MIN, reads=[REGISTER], files=["scada"])
def scada_10min(step: Step) -> None:
    """Merge the farm's SCADA month by month, reducing faster samples to ten minutes."""
    months = step.input_months("scada")
    if not months:
        raise NotEnoughData("No SCADA. Put it in inputs/scada/<farm>/.")

    def statistics(month: str) -> dict[Table, pl.DataFrame]:
        rows = step.rows("scada", month)
        return {SCADA_10MIN: SCADA_10MIN.empty() if rows is None else ten_minute_statistics(rows)}

    step.write_by_month(months, statistics, SCADA_10MIN)


@farm_asset("inputs", STATUS_LOG, MAST_WEATHER, reads=[REGISTER], files=["status", "weather"])
def logs_and_mast(step: Step) -> None:
    """Merge the farm's status logs, and the readings of its met mast or weather station."""
    for table, kind, what in ((STATUS_LOG, "status", "status log"), (MAST_WEATHER, "weather", "met mast")):
        rows = step.rows(kind)
        if rows is None:
            step.status("skipped", f"No {what}. If there is one, put it in inputs/{kind}/<farm>/.", table.name)
            continue
        if table is MAST_WEATHER:
            rows = rows.with_columns(pl.col("wind_std_ms").fill_null(pl.col("wind_variance_m2s2").sqrt()))
        step.write(table, rows)
        step.status("ok", analysis=table.name)
