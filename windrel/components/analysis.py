"""From the lake's tables to every table of the large components."""

from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from windrel.components import findings
from windrel.components.advice import replacement_advice, wears
from windrel.components.futures import REPLACEMENT, FittedComponents, fit_components
from windrel.components.lives import dated_turbines
from windrel.components.prices import Breakdown, breakdown_of, common_currency
from windrel.components.published import PUBLISHED, dollar_rate
from windrel.components.replacements import large_replacements, shows_replacements
from windrel.components.risks import part_risks
from windrel.components.spares import component_spares, unknown_models
from windrel.components.weibull import LifeFit, summarised
from windrel.errors import NotEnoughData
from windrel.exposure.windows import observed_span, windows_of
from windrel.frames import as_polars
from windrel.glossary.levels import FORECAST_TAILS, Z95
from windrel.glossary.parts import GEARBOX, TURBINE_KEY
from windrel.periods import years_between
from windrel.settings import Settings
from windrel.tables.analysis import FleetAnalysis
from windrel.tables.components import COMPONENT_TABLES

_NO_RECORDS = (
    "Nothing shows when large parts were replaced. Put maintenance reports in inputs/reports/<farm>/, or list the "
    "parts in inputs/components/."
)
_FROM_LOGS = (
    "The failures come from the logs, which do not show that a large part failed. Set failures.source to "
    '"reports", or list the parts in inputs/components/.'
)


def analyse_fleet(
    turbines: Any,
    failures: Any,
    settings: Settings | None = None,
    *,
    windows: Any = None,
    lives: Any = None,
    gearbox_loads: Any = None,
    now: datetime | None = None,
) -> FleetAnalysis:
    """Give each large part its risk, say whether to replace it, and count the spares to order.

    Args:
        turbines: The table `turbines`, or some of its rows, as a polars or pandas frame.
        failures: The table `failures`.
        settings: The sections `[components]`, `[costs]` and `[forecast]` are used.
        windows: The table `observed_windows`.
        lives: The table `component_lives`, which adds planned exchanges and the parts that you list.
        gearbox_loads: The table of that name. Damage replaces the gearboxes' age if it fits their failures better.
        now: The present, with its time zone. It is used only where parts are listed and there are no reports.

    Returns:
        A `FleetAnalysis` with the tables `component_risks`, `component_models`, `component_effects`,
        `replacement_advice` and `component_spares`. They look ahead from the month after the records end.

    Raises:
        NotEnoughData: No record shows replacements, or no turbine is in service.
        SettingsError: A covariate is a column of neither the turbines nor the lives.

    References:
        Alvarez and Ribaric (2018), "An improved-accuracy method for fatigue load analysis of wind turbine gearbox
            based on SCADA", Renewable Energy. The damage that can stand in for age.
    """
    settings = settings or Settings()
    turbines = dated_turbines(as_polars(turbines, ["rated_power_kw"]))
    failures = as_polars(failures, [*TURBINE_KEY, "time"])
    windows = None if windows is None else as_polars(windows)
    lives = None if lives is None else as_polars(lives)
    origin = _origin(turbines, failures, windows, lives, now)
    parts = fit_components(
        turbines, failures, origin, windows=windows, lives=lives, pace=gearbox_loads, settings=settings.components
    )
    if not parts.kinds:
        raise NotEnoughData("No turbine is in service when the records end.")

    currency = common_currency(failures, settings.costs.currency)
    dollar = dollar_rate(currency, settings.costs.exchange_rates)
    replaced = large_replacements(failures)
    forecast = settings.forecast
    lead_times = {
        name: settings.components.of(name).lead_time_months or forecast.lead_time_months for name in parts.kinds
    }
    months = max(12, *lead_times.values())
    drawn = parts.simulate_compactly(months, forecast.paths, np.random.default_rng(forecast.seed))
    futures = pl.DataFrame(dict(zip(REPLACEMENT, drawn, strict=True)))

    rows: dict[str, list[pl.DataFrame]] = {table.name: [] for table in COMPONENT_TABLES}
    for name, kind in parts.kinds.items():
        fit = summarised(kind.posterior)
        breakdown = breakdown_of(name, replaced, parts.having(name), settings.components.of(name), currency, dollar)
        risks = _risks(parts, name, breakdown)
        rows["component_risks"].append(risks)
        rows["component_models"].append(
            _model(parts, name, fit, futures, forecast.paths).with_columns(due=risks["expected_failures"].sum())
        )
        rows["component_effects"].append(_effects(name, fit))
        if settings.components.of(name).planned_cost:
            rows["replacement_advice"].append(_advice(parts, name, fit, breakdown, settings))
    rows["component_spares"].append(
        component_spares(parts, futures, forecast.paths, lead_times, forecast.service_level, settings.components)
    )
    tables = {
        table.name: table.conform(
            pl.concat(rows[table.name] or [table.empty()], how="vertical_relaxed").with_columns(
                currency=pl.lit(currency)
            )
        )
        for table in COMPONENT_TABLES
    }
    notes = (*unknown_models(turbines, settings.components), *findings.cautions(parts, tables, failures, dollar))
    if lives is not None:
        notes += tuple(findings.replaced_since(lives, origin))
    sentences, claims = findings.findings(tables)
    return FleetAnalysis(tables, notes, sentences, claims=claims)


def _origin(
    turbines: pl.DataFrame,
    failures: pl.DataFrame,
    windows: pl.DataFrame | None,
    lives: pl.DataFrame | None,
    now: datetime | None,
) -> datetime:
    spans = windows_of(turbines, windows)
    is_listed = lives is not None and (lives["fitted_basis"] == "list").any()
    if spans.height and (is_listed or shows_replacements(failures, windows)):
        return observed_span(spans, turbines)[1]
    if is_listed and now:
        return now.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    has_reported_parts = lives is not None and (lives["fitted_basis"] == "report").any()
    raise NotEnoughData(_FROM_LOGS if has_reported_parts and spans.height else _NO_RECORDS)


def _risks(parts: FittedComponents, name: str, breakdown: Breakdown) -> pl.DataFrame:
    kind = parts.kinds[name]
    costs = breakdown.cost * breakdown.size(parts.turbines["rated_power_kw"].to_numpy()[kind.unit])
    return part_risks(kind, parts.month_edges(12)[-1]).with_columns(
        expected_failures=kind.expected(parts.month_edges(12)).sum(axis=1),
        breakdown_cost=costs,
        cost_basis=pl.lit(breakdown.cost_basis),
        expected_cost=pl.col("chance_12_months") * pl.Series(costs),
        prior_share=parts.prior_share[name],
    )


def _model(parts: FittedComponents, name: str, fit: LifeFit, futures: pl.DataFrame, paths: int) -> pl.DataFrame:
    kind = parts.kinds[name]
    spells = parts.spells.filter(component=name)
    next_year = futures.filter(pl.col("component") == parts.components.index(name), pl.col("month") < 12)
    due = np.quantile(np.bincount(next_year["path"].to_numpy(), minlength=paths), FORECAST_TAILS, method="inverted_cdf")
    row = {
        "component": name,
        "parts": len(kind),
        "failures": fit.failures,
        "part_years": (spells["stop"] - spells["start"]).sum(),
        "shape": fit.shape,
        **dict(zip(("shape_lower", "shape_upper"), fit.shape_interval, strict=True)),
        "scale_years": fit.scale_years,
        **dict(zip(("scale_lower", "scale_upper"), fit.scale_interval, strict=True)),
        "wears": wears(fit),
        "clock": "torque" if name == GEARBOX and parts.uses_torque else "age",
        "torque_evidence": parts.torque_evidence if name == GEARBOX else None,
        "due_lower": due[0],
        "due_upper": due[1],
        "prior_share": parts.prior_share[name],
        "origin": parts.origin,
    }
    return pl.DataFrame([row])


def _effects(name: str, fit: LifeFit) -> pl.DataFrame:
    """With no failure, the levels say only which groups have been watched longest."""
    terms = list(fit.coefficients) if fit.failures else []
    estimate = np.array([fit.coefficients[term] for term in terms])
    margin = Z95 * np.array([fit.std_errors[term] for term in terms])
    ratios = np.exp(np.clip([estimate, estimate - margin, estimate + margin], -700, 700))
    columns = dict(zip(("hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper"), ratios, strict=True))
    return pl.DataFrame({"term": pl.Series(terms, dtype=pl.String), **columns}).with_columns(component=pl.lit(name))


def _advice(parts: FittedComponents, name: str, fit: LifeFit, breakdown: Breakdown, settings: Settings) -> pl.DataFrame:
    kind = parts.kinds[name]
    own = settings.components.of(name)
    costs = settings.costs
    turbines = parts.turbines[kind.unit]
    origin = pl.lit(parts.origin)
    by_age = settings.components.turbine_life_years - years_between(pl.col("commissioned"), origin)
    years_left = turbines.select(pl.coalesce(years_between(origin, pl.col("decommissioned")), by_age)).to_series()

    rated_power_kw = turbines["rated_power_kw"].to_numpy()
    revenue_per_hour = rated_power_kw / 1000 * (costs.capacity_factor or 0) * (costs.price_per_mwh or 0)
    planned_hours = own.planned_downtime_h
    if planned_hours is None:
        planned_hours = min(PUBLISHED[name].downtime_h, breakdown.downtime_h)
    size = breakdown.size(rated_power_kw)
    planned = (own.planned_cost or 0) * size + planned_hours * revenue_per_hour
    failed = breakdown.cost * size + breakdown.downtime_h * revenue_per_hour
    return replacement_advice(kind, fit, years_left.to_numpy(), planned, failed, settings.components.discount_rate)
