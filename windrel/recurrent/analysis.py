"""The whole recurrent-event analysis of a fleet, from the lake's tables to the lake's tables."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl
from threadpoolctl import threadpool_limits

from windrel.errors import NotEstimable, nearest
from windrel.exposure.dating import dated_in_batches
from windrel.exposure.fleet import Fleet, Part
from windrel.exposure.mcf import nelson_aalen
from windrel.frames import as_polars
from windrel.glossary.concepts import CONCEPT_COLUMNS
from windrel.glossary.parts import WHOLE_TURBINE, part_of_turbine
from windrel.glossary.wording import counted, few
from windrel.recurrent import findings
from windrel.recurrent.calibration import Bins
from windrel.recurrent.clustered import MIN_CLUSTERS
from windrel.recurrent.study import Study
from windrel.recurrent.tabulate import study_tables
from windrel.settings.recurrent import Covariate, RecurrentSettings
from windrel.tables import Table
from windrel.tables.analysis import FleetAnalysis, Note, Reuse, afresh, stacked
from windrel.tables.recurrent import FAILS_CHECK, MEAN_CUMULATIVE, NHPP_FIT_CHECKS, NHPP_MODELS, RECURRENT_TABLES

log = logging.getLogger("windrel")


def analyse_fleet(
    turbines: Any,
    failures: Any,
    covariates_two_day: Any = None,
    turbine_curves: Any = None,
    settings: RecurrentSettings | None = None,
    *,
    windows: Any = None,
    reuse: Reuse | None = None,
) -> FleetAnalysis:
    """Model age, design and climate for the whole turbine, each subsystem and each component, as a run does.

    Args:
        turbines: The table `turbines`, or some of its rows, as a polars or pandas frame.
        failures: The table `failures`.
        covariates_two_day: The table of that name. Weather enters only if `turbine_curves` is given too.
        turbine_curves: The table of that name, which says whose weather is each turbine's.
        settings: The section `[recurrent]`. By default, its defaults.
        windows: The table `observed_windows`. Without it, each turbine is at risk from `observed_from` to
            `observed_to`, and any gap counts as free of failures.
        reuse: How a run spares the fits whose failures have not changed. By default all are made.

    Returns:
        A `FleetAnalysis`, whose `tables` include `life_phases`, `nhpp_coefficients` and `turbine_frailties`. Ages
        are in years. A model that cannot be fitted raises nothing: `statuses` says why.

    Raises:
        ValueError: A column is missing, or windows overlap.
        NotEnoughData: No turbine was observed.

    References:
        Walgern, Anderson, Kolios and Fischer (2026), "Field-Data-Based Wind Turbine Reliability Modelling:
            Quantifying Effects of Operating Age, Design and Technological Development", Wind Energy.
        Pelka and Fischer (2023), "Modeling the Effect of Environmental and Operating Conditions on Power Converter
            Reliability in Wind Turbines with Time-Dependent Covariates", ESREL 2023,
            doi:10.3850/978-981-18-8071-1_P376-cd.
    """
    settings = settings or RecurrentSettings()
    reuse = reuse or afresh
    two_day, curves = (None if frame is None else as_polars(frame) for frame in (covariates_two_day, turbine_curves))
    misdated = farms_dated_in_batches(as_polars(failures, ["farm", "turbine", "time"]))
    if two_day is not None:
        two_day = two_day.filter(~pl.col("farm").is_in(misdated))
    fleet = Fleet(turbines, failures, two_day, curves, settings.weather_covariates, windows=windows)
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    notes = [*_fleet_notes(fleet, settings), *_weather_notes(fleet, settings, misdated)]
    bins = Bins(fleet)
    # Sums that BLAS shares among threads would differ in their last bits from one machine to the next.
    with threadpool_limits(1, "blas"):
        for part in fleet.parts(_named_parts(settings)):
            log.info("fleet: recurrent events of %s", part.name)
            # Other parts' failures matter only in that they can show a farm to be misdated.
            rests_on = part.failures.with_columns(misdated=pl.lit(repr(misdated)))
            analysed = reuse(part.name, rests_on, partial(_of_part, fleet, part, settings, bins))
            notes += analysed.statuses
            for name, frame in analysed.tables.items():
                named = frame.with_columns(subsystem=pl.lit(part.name), part=pl.lit(part.level)).head(frame.height)
                frames[name].append(named.fill_nan(None))
    tables = {
        table.name: table.conform(pl.concat([table.empty(), *frames[table.name]], how="diagonal_relaxed"))
        for table in RECURRENT_TABLES
    }
    # What holds for the whole turbine is not said again of each part.
    general = {note[:3] for note in notes if note.scope == WHOLE_TURBINE and note.reason}
    kept = dict.fromkeys(note for note in notes if note.scope == WHOLE_TURBINE or note[:3] not in general)
    sentences = findings.sentences(tables, bool(fleet.turbines["age_assumed"].any()))
    return FleetAnalysis(tables, (*kept, *_misfit_notes(tables[NHPP_FIT_CHECKS.name])), tuple(sentences))


def _misfit_notes(checks: pl.DataFrame) -> Iterator[Note]:
    for subsystem, by in dict.fromkeys(checks.filter("preferred", FAILS_CHECK)["subsystem", "by"].rows()):
        reason = (
            f"fit_mismatch: The papers' model does not match the failures by {by.replace('_', ' ')}, so the report "
            "withholds its effects. The findings do not rest on it."
        )
        yield Note("warning", reason, "nhpp_fit_checks", subsystem)


def farms_dated_in_batches(failures: pl.DataFrame) -> list[str]:
    """Their failures would be set against the weather of the wrong days."""
    ordinary = failures.filter(pl.col("one_off").ne_missing(True)) if "one_off" in failures else failures
    return sorted(str(farm) for (farm,), own in ordinary.group_by("farm") if dated_in_batches(own))


def _of_part(fleet: Fleet, part: Part, settings: RecurrentSettings, bins: Bins) -> FleetAnalysis:
    notes: list[Note] = []
    tables = stacked(_analyse(fleet, part, settings, bins, notes))
    return FleetAnalysis(tables, tuple(notes))


def _analyse(
    fleet: Fleet, part: Part, settings: RecurrentSettings, bins: Bins, notes: list[Note]
) -> Iterator[tuple[Table, pl.DataFrame]]:
    curve = nelson_aalen(fleet.histories(part))
    try:
        study = Study(fleet, part, offered_covariates(fleet, part, settings), settings)
    except NotEstimable as lack:
        reason = (
            f"{lack.status}: A model needs {settings.min_failures} failures. More turbines or years would unlock it."
        )
        notes.append(Note("skipped", reason, "nhpp", part.name))
        yield (
            NHPP_MODELS,
            pl.DataFrame([{"model": "age", "status": lack.status, "reason": lack.reason, "preferred": False}]),
        )
    else:
        notes += _study_notes(study)
        yield from study_tables(study, fleet, bins)
        if study.phases:
            phase = pl.Series(study.phases.kinks, dtype=pl.Float64).search_sorted(curve["age"], "left") + 1
            curve = curve.with_columns(phase=phase)
            # A model that leaves turbines out expects another curve than the whole fleet's.
            if study.phases.frailties.height == fleet.units.height:
                curve = study.phases.curve
    yield MEAN_CUMULATIVE, curve.rename({"age": "age_years"})


def _named_parts(settings: RecurrentSettings) -> list[str]:
    return [*settings.kinks_years, *(name for covariate in settings.covariates for name in covariate.subsystems)]


def candidates(settings: RecurrentSettings, part: Part) -> list[Covariate]:
    names = {part.name, part_of_turbine(part.name).parent if part.level == "component" else None}
    applying = [c for c in settings.covariates if not c.subsystems or names & set(c.subsystems)]
    applying.sort(key=lambda covariate: bool(covariate.subsystems))
    defaults = [Covariate(column=name) for name in settings.default_covariates]
    if settings.design_concepts:
        # A column that the settings name applies where they say, and nowhere else.
        named = {covariate.column for covariate in settings.covariates}
        concepts = (name for name, parts in CONCEPT_COLUMNS.items() if names & set(parts) and name not in named)
        defaults += [Covariate(column=name) for name in concepts]
    return list({covariate.column: covariate for covariate in [*defaults, *applying]}.values())


def offered_covariates(fleet: Fleet, part: Part, settings: RecurrentSettings) -> list[tuple[Covariate, pl.Series]]:
    """A part's candidates that the register has, with each unit's value."""
    columns = ((covariate, fleet.column(covariate.column)) for covariate in candidates(settings, part))
    return [(covariate, values) for covariate, values in columns if values is not None]


def _fleet_notes(fleet: Fleet, settings: RecurrentSettings) -> Iterator[Note]:
    for name in [*settings.default_covariates, *(covariate.column for covariate in settings.covariates)]:
        if fleet.column(name) is None:
            hint = nearest(name, ["commissioning_year", *fleet.turbines.columns])
            reason = f"unknown_column: windrel.toml, recurrent: the register has no '{name}'. {hint}"
            yield Note("warning", reason, "nhpp_covariates", "fleet")
    parts = [part.name for part in fleet.parts(_named_parts(settings))]
    for name in _named_parts(settings):
        if name not in parts:
            reason = f"unknown_subsystem: windrel.toml, recurrent: no failure is in '{name}'. {nearest(name, parts)}"
            yield Note("warning", reason, "nhpp", "fleet")
    if count := fleet.at_commissioning:
        reason = f"The fits leave out {counted(count, 'failure')} on the day of commissioning."
        yield Note("warning", reason, "nhpp", "fleet")
    if fleet.one_off:
        left_out = counted(fleet.one_off, "failure")
        reason = f"The models and the forecast leave out {left_out} that came in a burst or with a farm-wide stop."
        yield Note("warning", reason, "nhpp", "fleet")
    if count := int(fleet.turbines["age_assumed"].sum()):
        reason = (
            f"age_assumed: {count:,} of {fleet.units.height:,} turbines have no commissioning date, so for them shapes "
            "and phases describe time under observation, not ageing. Add commissioned to the register."
        )
        yield Note("warning", reason, "life_phases", "fleet")
    if (farms := fleet.turbines["farm"].n_unique()) < MIN_CLUSTERS:
        reason = (
            f"{'single_farm' if farms == 1 else 'too_few_farms'}: Farm-clustered errors need {MIN_CLUSTERS} farms, and "
            f"there {'is 1' if farms == 1 else f'are {farms}'}. The intervals may not hold for other farms."
        )
        yield Note("skipped", reason, "nhpp_clustered_errors", "fleet")


def _weather_notes(fleet: Fleet, settings: RecurrentSettings, misdated: list[str]) -> Iterator[Note]:
    fix = "Put ERA5 files in inputs/era5/<farm>/."
    weather = fleet.weather_histories(next(fleet.parts()))
    if misdated:
        fix = f"It leaves out {few(misdated)}, whose failures are dated in batches. {fix}"
    if weather is None and len(misdated) == fleet.turbines["farm"].n_unique():
        reason = "batch_dates: Failures are dated in batches, so they cannot be set against the weather of their days."
        yield Note("skipped", reason, "nhpp_climate", "fleet")
        return
    if weather is None:
        if settings.weather_covariates:
            yield Note("skipped", f"no_weather: No observed time has weather. {fix}", "nhpp_climate", "fleet")
        return
    for name in settings.weather_covariates:
        if name not in fleet.weather_names:
            yield Note("warning", f"missing_covariate: The weather never gives {name}. {fix}", "nhpp_climate", "fleet")
    years = fleet.exposure.time_within().sum()
    failures = fleet.failures.height
    lost_years = years - weather.exposure.time_within().sum()
    lost = failures - weather.failures
    if lost or lost_years > 1e-3 * years:
        reason = (
            f"missing_covariate: {lost_years:,.1f} of {years:,.1f} turbine-years, with {lost:,} of {failures:,} "
            f"failures, have no weather and are left out of the models that need it. {fix}"
        )
        yield Note("warning", reason, "nhpp_climate", "fleet")


def _study_notes(study: Study) -> Iterator[Note]:
    scope = study.part.name
    if study.preferred:
        yield Note("ok", None, "nhpp", scope)
    for name, model in study.models.items():
        analysis = "nhpp_climate" if name == "climate" else "nhpp"
        if model.reason and (model.fitted or name != "full" or model.status != "too_few_failures"):
            reason = f"{model.status if model.status != 'ok' else 'term_left_out'}: Model '{name}'. {model.reason}"
            yield Note("warning" if model.fitted else "skipped", reason, analysis, scope)
    for status, reason in study.screen.verdicts().drop_nulls("reason")["status", "reason"].rows():
        kept = status == "candidate"
        yield Note(
            "warning" if kept else "skipped", reason if kept else f"{status}: {reason}", "nhpp_covariates", scope
        )
    if study.no_phases:
        yield Note("skipped", str(study.no_phases), "life_phases", scope)
    else:
        yield Note("ok", None, "life_phases", scope)
