"""The fleet's count models, from the lake's tables."""

import logging
from collections import defaultdict
from functools import partial
from typing import Any

import polars as pl
from threadpoolctl import threadpool_limits

from windrel.counts import pictures
from windrel.counts.comparison import CONSTANT, Candidate, Comparison, candidates
from windrel.counts.months import KEY, MEMORY, TURBULENCE, months_at_risk, with_failures
from windrel.counts.scopes import Scope, choose_scope
from windrel.counts.tabulate import comparison_tables, model_row
from windrel.errors import NotEstimable, nearest, require_failures
from windrel.exposure.fleet import Fleet, Part
from windrel.glossary.parts import GEARBOX, WHOLE_TURBINE
from windrel.glossary.wording import counted
from windrel.settings.counts import CountSettings
from windrel.tables import Table
from windrel.tables.analysis import FleetAnalysis, Note, Reuse, afresh, stacked
from windrel.tables.counts import COUNT_CORRELATIONS, COUNT_MODELS, COUNT_MONTHS, COUNT_TABLES

_EXPECTED = "expected by the recommended model"
_ANALYSIS = "count_regressions"
_WHAT_THESE_ARE = (
    "These are the paper's models of monthly counts, which take months as independent. "
    "windrel.evidence.analyse_fleet says what the fleet can show."
)
log = logging.getLogger("windrel")


def analyse_fleet(
    turbines: Any,
    failures: Any,
    covariates_monthly: Any,
    settings: CountSettings | None = None,
    *,
    windows: Any = None,
    reuse: Reuse | None = None,
) -> FleetAnalysis:
    """Model the monthly failures of the whole turbine, the gearbox and each subsystem, as a run does.

    Args:
        turbines: The table `turbines`, or some of its rows, as a polars or pandas frame.
        failures: The table `failures`.
        covariates_monthly: The table of that name, with each farm's weather.
        settings: The section `[counts]`, which names the models, and any farms that get their own.
        windows: The table `observed_windows`. Without it, each turbine is at risk from `observed_from` to
            `observed_to`, and any gap counts as free of failures.
        reuse: How a run spares the fits whose failures have not changed. By default all are made.

    Returns:
        A `FleetAnalysis`, whose `tables` include `count_months`, `count_models` and `count_coefficients`. A model
        that cannot be fitted raises nothing: `statuses` says why.

    Raises:
        ValueError: A column is missing, or windows overlap.
        NotEnoughData: No turbine was observed.

    References:
        Reder and Melero (2018), "Modelling the Effects of Environmental Conditions on Wind Turbine Failures", Wind
            Energy 21, 876-891.
    """
    run = _Run(
        Fleet(turbines, failures, windows=windows), covariates_monthly, settings or CountSettings(), reuse or afresh
    )
    # Sums that BLAS shares among threads would differ in their last bits from one machine to the next.
    with threadpool_limits(1, "blas"):
        run.fleet_models()
        run.farm_models()
    tables = {
        table.name: table.conform(pl.concat([table.empty(), *run.frames[table]], how="diagonal_relaxed"))
        for table in COUNT_TABLES
    }
    return FleetAnalysis(tables, tuple(run.notes), (_WHAT_THESE_ARE,))


class _Run:
    """Collects the tables' rows and the statuses."""

    def __init__(self, fleet: Fleet, covariates_monthly: Any, settings: CountSettings, reuse: Reuse) -> None:
        self.fleet = fleet
        self.reuse = reuse
        self.settings = settings
        self.months = months_at_risk(fleet, covariates_monthly)
        named = [GEARBOX, *settings.subsystems, *settings.farm_subsystems]
        self.parts = {part.name: part for part in fleet.parts(named)}
        self.frames: dict[Table, list[pl.DataFrame]] = defaultdict(list)
        self.notes: list[Note] = []

    def fleet_models(self) -> None:
        settings = self.settings
        scope = choose_scope(self.months, self.settings.max_missing)
        full = self._known("subsystems", settings.subsystems, list(self.parts))
        own = self._known("farm_subsystems", settings.farm_subsystems, list(self.parts))
        self._describe(scope)
        recent = [name for name in scope.covariates if name not in MEMORY]
        for name, part in self.parts.items():
            rows = with_failures(self.months, part)
            fitted = None
            if name in full:
                models = candidates(settings.models, scope.covariates)
                if recent != scope.covariates:
                    models += candidates(settings.models_without_memory, recent, "_no_memory")
            elif part.level != "component" or settings.components:
                models = candidates(settings.other_models, scope.covariates)
            elif name in own:
                models = []
            else:
                continue
            if models and (scope.used.any() or name == WHOLE_TURBINE):
                fitted = self._compare(scope, part, rows, models)
            if fitted is not None:
                rows = rows.join(fitted, on=KEY, how="left")
            self._add(COUNT_MONTHS, rows, subsystem=name, part=part.level)

    def farm_models(self) -> None:
        settings = self.settings
        observed = self.months["farm"].unique().sort().to_list()
        farms = observed if "*" in settings.farms else self._known("farms", settings.farms, observed)
        chosen = [self.parts[name] for name in dict.fromkeys(settings.farm_subsystems) if name in self.parts]
        tables = [(part, with_failures(self.months, part)) for part in chosen] if farms else []
        for farm in farms:
            scope = choose_scope(self.months, settings.max_missing, farm)
            self._describe(scope)
            for part, rows in tables:
                self._compare(scope, part, rows, candidates(settings.farm_models, scope.covariates))
            scope = choose_scope(self.months, settings.max_missing, farm, turbulence=True)
            plain = [name for name in scope.covariates if name not in TURBULENCE]
            if not scope.used.any() or plain == scope.covariates:
                reason = "No turbulence intensity is measured, or it never varies. Add a mast, or SCADA's wind_std_ms."
                self.notes.append(Note("skipped", reason, _ANALYSIS, _label(scope)))
                continue
            self._describe(scope)
            models = candidates(settings.farm_models, plain, "_without_ti")
            models += candidates(settings.farm_models, scope.covariates, "_with_ti")
            for part, rows in tables:
                self._compare(scope, part, rows, models)

    def _known(self, setting: str, names: tuple[str, ...], valid: list[str]) -> list[str]:
        for name in dict.fromkeys(names):
            if name not in valid:
                reason = f"windrel.toml, counts.{setting}: nothing was observed of '{name}'. {nearest(name, valid)}"
                self.notes.append(Note("warning", reason, _ANALYSIS, f"{setting} {name}"))
        return [name for name in dict.fromkeys(names) if name in valid]

    def _describe(self, scope: Scope) -> None:
        """Say what a scope leaves out, and give its covariates' correlations."""
        if scope.used.sum() < self.settings.min_months:
            return
        if scope.covariates:
            matrix = pictures.correlations(self.months.filter(scope.used), scope.covariates)
            self._add(COUNT_CORRELATIONS, matrix, scope=scope.name, farm=scope.farm)
        said = [scope.caveat()]
        lost = int(scope.left_out.sum())
        if lost and scope.name != "farm_ti":
            failures = with_failures(self.months, self.parts[WHOLE_TURBINE])["failures"].filter(scope.left_out).sum()
            said.append(
                f"Left out for lack of a covariate: {counted(lost, 'farm-month')} with {counted(failures, 'failure')}."
            )
        if scope.farm is None and self.fleet.at_commissioning:
            said.append(
                f"The fits leave out {counted(self.fleet.at_commissioning, 'failure')} on the day of commissioning."
            )
        if scope.farm is None and "age_assumed" in self.fleet.turbines and self.fleet.turbines["age_assumed"].any():
            said.append("Where the register has no commissioning date, age runs from the start of observation.")
        lacking = {"absent", "sparse"} & set(scope.dropped.values())
        serious = lacking or (scope.name != "farm_ti" and lost > self.settings.max_missing * int(scope.observed.sum()))
        if any(said):
            self.notes.append(
                Note("warning" if serious else "ok", " ".join(filter(None, said)), _ANALYSIS, _label(scope))
            )

    def _compare(self, scope: Scope, part: Part, months: pl.DataFrame, models: list[Candidate]) -> pl.DataFrame | None:
        """Returns what the recommended model expects of each month, if there is one."""
        rows = months.filter(scope.used)
        lost = months.filter(scope.left_out)
        label = _label(scope, part)
        names = {"scope": scope.name, "farm": scope.farm, "subsystem": part.name, "part": part.level}
        sizes: dict[str, Any] = {
            "months": rows.height,
            "failures": rows["failures"].sum(),
            "turbine_months": float(rows["turbine_months"].to_numpy().sum()),
            "months_left_out": lost.height,
            "failures_left_out": lost["failures"].sum(),
        }
        try:
            if rows.height < self.settings.min_months:
                fix = "Add weather in inputs/era5/<farm>/" if lost.height else "More farms or years would unlock it"
                fix = "Longer measurements of turbulence would unlock it" if scope.name == "farm_ti" else fix
                reason = f"A count model needs {self.settings.min_months} farm-months with weather"
                raise NotEstimable("too_few_months", f"{reason}, and has {rows.height}. {fix}.")
            needed = self.settings.farm_min_failures if scope.farm else self.settings.min_failures
            require_failures(sizes["failures"], needed, "A count model")
            log.info("fleet: count models of %s", label)
            compared = self.reuse(f"{scope.name} {label}", months, partial(self._compared, rows, models, sizes, label))
        except NotEstimable as lack:
            self.notes.append(Note("skipped", str(lack), _ANALYSIS, label))
            self._add(COUNT_MODELS, model_row(CONSTANT, lack.status, lack.reason, recommended=False, **sizes), **names)
            return None
        for table in (table for table in COUNT_TABLES if table.name in compared.tables):
            self._add(table, compared.tables[table.name], **names)
        self.notes += compared.statuses
        return compared.tables[_EXPECTED]

    def _compared(
        self, rows: pl.DataFrame, models: list[Candidate], sizes: dict[str, Any], label: str
    ) -> FleetAnalysis:
        comparison = Comparison(rows, models, self.settings)
        tables = stacked(comparison_tables(comparison, sizes))
        best = comparison.fits[comparison.recommended]
        tables[_EXPECTED] = comparison.rows.select(KEY).with_columns(fitted=best.fitted)
        reason = f"Recommended: {comparison.recommended}. {comparison.recommendation}"
        return FleetAnalysis(tables, (Note("ok" if len(comparison.fits) > 1 else "warning", reason, _ANALYSIS, label),))

    def _add(self, table: Table, frame: pl.DataFrame, **names: str | None) -> None:
        self.frames[table].append(frame.with_columns(pl.lit(v, pl.String).alias(name) for name, v in names.items()))


def _label(scope: Scope, part: Part | None = None) -> str:
    """The scope of a status: `fleet`, `gearbox`, `Alder Ridge` or `Alder Ridge with TI: gearbox`."""
    if scope.farm is None:
        return part.name if part else "fleet"
    return scope.farm + " with TI" * (scope.name == "farm_ti") + (f": {part.name}" if part else "")
