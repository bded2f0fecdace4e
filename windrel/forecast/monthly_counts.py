"""The count model's forecast: each farm at its coming age, in its normal weather for the month."""

import numpy as np
import polars as pl
from scipy.linalg import block_diag

from windrel.counts.fit import fit_counts
from windrel.counts.months import MEMORY, WEATHER, months_at_risk
from windrel.counts.scopes import choose_scope
from windrel.errors import NotEstimable
from windrel.exposure.fleet import Fleet
from windrel.forecast.ceiling import within_experience
from windrel.forecast.normals import smoothed
from windrel.forecast.outlook import Outlook
from windrel.forecast.prediction import Prediction, constant_rate
from windrel.settings import Settings
from windrel.settings.counts import CountSettings


def predict(outlook: Outlook, settings: Settings, wanted: set[str] | None) -> Prediction:
    """The count model that the settings name."""
    return predict_counts(outlook, settings.forecast.count_model, settings.counts, wanted)


def predict_counts(outlook: Outlook, model: str, settings: CountSettings, wanted: set[str] | None = None) -> Prediction:
    """Selected and tuned on the months before the origin.

    A subsystem with too few failures, or not `wanted`, keeps the constant rate; so does a month without covariates.
    """
    rows = _farm_months(outlook)
    past = rows.filter(pl.col("place") < outlook.past.months)
    scope = choose_scope(past, settings.max_missing)
    if (months := int(scope.used.sum())) < settings.min_months:
        reason = f"It needs {settings.min_months} farm-months with weather before an origin, and has {months}."
        raise NotEstimable("too_few_months", f"{reason} Put ERA5 files in inputs/era5/<farm>/, or add years.")
    past = past.filter(scope.used)
    family, method = model.split("_")
    normal = _in_normal_weather(rows, past, outlook, scope.covariates)
    farm = normal["farm_index"].to_numpy()
    place = normal["place"].to_numpy()
    constant = constant_rate(outlook)
    means = np.concatenate([constant.past, constant.future], axis=2)
    ahead = place >= outlook.past.months
    loadings = []
    tried = False
    constant_for = dict.fromkeys(outlook.subsystems, "has too few failures in")
    for index, subsystem in enumerate(outlook.subsystems):
        counts = outlook.counts[past["farm_index"].to_numpy(), index, past["place"].to_numpy()]
        loadings.append(np.array(constant.shared[:, index, :, index : index + 1]))
        if counts.sum() < settings.min_failures or (wanted is not None and subsystem not in wanted):
            continue
        constant_for[subsystem] = "could not be fitted to"
        try:
            fit = fit_counts(
                past.with_columns(failures=counts), "failures", scope.covariates, family=family,
                exposure="turbine_months", penalty=None if method == "mle" else method, alpha=settings.alpha,
                gamma=settings.gamma, seed=settings.seed, folds=settings.folds, criterion=settings.criterion,
            )  # fmt: skip
        except NotEstimable:
            continue
        if not fit.converged:
            continue
        tried = True
        constant_for[subsystem] = "finds no effect in"
        if not (terms := [name for name in scope.covariates if fit.count[name] or fit.zero.get(name)]):
            continue
        del constant_for[subsystem]
        # Failures are convex in the weather, so normal weather alone would give too few.
        usual = fit.predict(normal.join(past, on=["farm", "month"], how="semi", maintain_order="left")).sum()
        means[farm, index, place] = fit.predict(normal) * fit.fitted.sum() / usual
        loadings[-1] = np.pad(loadings[-1], ((0, 0), (0, 0), (0, len(terms))))
        errors = _errors(past, normal.filter(ahead), terms, fit.fitted)
        loadings[-1][farm[ahead], place[ahead] - outlook.past.months] = errors
    if not tried:
        raise NotEstimable("too_few_failures", f"It needs a subsystem with {settings.min_failures} failures to fit.")
    applies = block_diag(*(np.ones(part.shape[-1]) for part in loadings))
    shared = np.concatenate(loadings, axis=-1)[:, None] * applies[:, None]
    behind, future = np.split(means, [outlook.past.months], axis=2)
    return within_experience(Prediction(behind, future, shared, constant.own, constant_for), outlook)


def _farm_months(outlook: Outlook) -> pl.DataFrame:
    """Past and future months, made together so that their design is coded alike. `place` counts the months."""
    first = outlook.past.first
    usual_origin = outlook.fleet.turbines["age_origin"].median()
    turbines = outlook.turbines.with_columns(pl.col("age_origin").fill_null(usual_origin))
    windows = pl.concat([outlook.known.windows, outlook.windows_ahead])
    fleet = Fleet(turbines, outlook.known.failures.clear(), windows=windows)
    rows = months_at_risk(fleet, outlook.known.covariates_monthly)
    month = pl.col("month").dt
    return rows.with_columns(
        farm_index=pl.col("farm").replace_strict(outlook.farms, range(len(outlook.farms))),
        place=12 * (month.year() - first.year) + month.month() - first.month,
    )


def _in_normal_weather(rows: pl.DataFrame, past: pl.DataFrame, outlook: Outlook, names: list[str]) -> pl.DataFrame:
    """The rows that have every covariate, with the farm's mean weather for the calendar month.

    Other covariates than age are kept within the range that the model has seen.
    """
    farms = pl.DataFrame({"farm": outlook.farms}).with_row_index("index")
    monthly = outlook.known.covariates_monthly.join(farms, on="farm", maintain_order="left")
    for name in (name for name in names if name in (*WEATHER, *MEMORY)):
        known = monthly.drop_nulls(name)
        slots = (12 * known["index"] + known["start"].dt.month() - 1).to_numpy()
        years, totals = (np.bincount(slots, v, 12 * len(outlook.farms)).reshape(-1, 12) for v in (None, known[name]))
        normals = smoothed(totals / np.where(years, years, np.nan), years)
        values = normals[rows["farm_index"].to_numpy(), rows["month"].dt.month().to_numpy() - 1]
        rows = rows.with_columns(pl.Series(name, values, nan_to_null=True))
    bounded = (pl.col(n).clip(pl.lit(past[n].min()), pl.lit(past[n].max())) for n in names if n != "age_years")
    return rows.drop_nulls(names or ["farm"]).with_columns(bounded)


def _errors(past: pl.DataFrame, future: pl.DataFrame, terms: list[str], fitted: np.ndarray) -> np.ndarray:
    """The future rows' loadings on the errors of a Poisson regression with the selected terms."""
    seen, ahead = (np.column_stack([np.ones(len(rows)), *(rows[n] for n in terms)]) for rows in (past, future))
    centre = np.r_[0, seen.mean(axis=0)[1:]]
    spread = np.r_[1, seen.std(axis=0)[1:]]
    seen = (seen - centre) / spread
    ahead = (ahead - centre) / spread
    information = seen.T @ (seen * fitted[:, None]) + np.diag(np.r_[0, np.ones(len(terms))])
    return ahead @ np.linalg.inv(np.linalg.cholesky(information)).T
