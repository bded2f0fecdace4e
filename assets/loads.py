"""Gearbox torque, month by month."""

import polars as pl

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from resources import digests
from windrel.canonical.kinds import SAMPLED
from windrel.errors import NotEnoughData
from windrel.loads.design import DESIGN_COLUMNS, designs
from windrel.loads.monthly import MONTHLY_TABLES, monthly_tables
from windrel.periods import month_bounds
from windrel.settings.loads import TORQUE_SETTINGS
from windrel.tables import Table
from windrel.tables.register import REGISTER
from windrel.tables.scada import SCADA_10MIN


@farm_asset("loads", *MONTHLY_TABLES, reads=[REGISTER, SCADA_10MIN], files=["scada"], settings=TORQUE_SETTINGS)
def torque_histograms(step: Step) -> None:
    """Each turbine's torque by every method. Only the months whose SCADA changed are computed."""
    months = step.months(SCADA_10MIN)
    if not months:
        raise NotEnoughData("No SCADA. Put it in inputs/scada/<farm>/.")
    register = step.read(REGISTER, DESIGN_COLUMNS)
    settings = step.settings.loads
    turbines = designs(register, settings)
    files = step.input_months("scada")
    geared = [name for name, design in turbines.items() if design.train.gear_ratio]
    _require_speed(step, list(months), geared)

    def tables(month: str) -> dict[Table, pl.DataFrame]:
        scada = step.read(SCADA_10MIN, month=month)
        rows = step.rows("scada", month) if step.has_samples() else None
        samples = rows.filter(SAMPLED) if rows is not None and SAMPLED in rows else None
        return monthly_tables(month_bounds(month)[0], scada, samples, turbines, settings)

    design = digests.of_frame(register)
    step.write_by_month({m: [rows, files.get(m), design] for m, rows in months.items()}, tables, *MONTHLY_TABLES)


def _require_speed(step: Step, months: list[str], geared: list[str]) -> None:
    generator = False
    for month in reversed(months):
        rows = step.read(SCADA_10MIN, ["turbine", "rotor_mean_rpm", "generator_mean_rpm"], month)
        turning = rows.filter(pl.col("generator_mean_rpm").is_not_null())["turbine"]
        if rows["rotor_mean_rpm"].count() or turning.is_in(geared).any():
            return
        generator |= not turning.is_empty()
    if generator:
        raise NotEnoughData(
            "SCADA has generator speed but no rotor speed. Set gear_ratio under [loads] in windrel.toml."
        )
    raise NotEnoughData(
        "SCADA has no rotor speed. Torque needs rotor_mean_rpm, or generator_mean_rpm and a gear ratio."
    )
