"""Simulated fleets as the lake's tables, with the year that followed and the best forecast that could be made of it.

Nothing here comes from windrel's forecast. Time runs in days, and weather in blocks of two.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from windrel.simulate.failures import CENTRES, PROCESSES, Process
from windrel.simulate.weather import red_noise

END = np.datetime64("2025-01-01")
_RATINGS = (850.0, 1500.0, 2000.0, 3000.0, 4200.0)
_NOISE = {"absolute_humidity_gm3": 1.5, "load_fraction": 0.2}


@dataclass(frozen=True)
class Truth:
    """`frailty` is a variance; it is `shared` by a turbine's subsystems, or drawn for each.

    Farms are up to `oldest` years old at first. The `late` ones report their last year alone. The last `unreported`
    days are missing from every export, whose window is then assumed to be whole months.
    """

    processes: dict[str, Process] = field(default_factory=lambda: PROCESSES)
    frailty: float = 0.25
    shared: bool = True
    farm_variance: float = 0.0
    year_variance: float = 0.0
    fleet_year_variance: float = 0.0
    farms: int = 8
    turbines: int = 32
    years: int = 5
    oldest: float = 14.0
    late: int = 0
    unreported: int = 0


_SEASONAL = {"absolute_humidity_gm3": 0.12, "load_fraction": 0.6}
_FLAT = {name: Process(1.0, process.scale_years * (6 if name == "MDK" else 1)) for name, process in PROCESSES.items()}
_THREE = {
    "MSE": Process(0.75, 1.0, _SEASONAL),
    "MDK": Process(1.8, 5.0, {"load_fraction": 1.0}),
    "MKA": Process(1.4, 5.0, {"log_rated_power_kw": 0.4}),
}
_RARE = {f"S{number:02d}": Process(1.8, 18.0, {"load_fraction": 1.0}) for number in range(16)}
TRUTHS = {
    "demo": Truth(),
    "separate": Truth(_THREE, 0.5, shared=False, farms=6, turbines=40),
    "small": Truth(_THREE, 0.4, farms=3, turbines=20, years=3),
    "unruly": Truth(_THREE, 0.3, farm_variance=0.15, year_variance=0.05, farms=10, turbines=25),
    "rare": Truth(_RARE, 0.3, farms=6, turbines=40, years=4, oldest=4.0),
    "bad_years": Truth(_THREE, 0.3, fleet_year_variance=0.01, farms=6, turbines=40),
    "late": Truth(_THREE, 0.3, farm_variance=0.15, farms=8, turbines=25, late=7),
    "cut_short": Truth(_THREE, 0.3, farms=4, turbines=50, years=3, oldest=4.0, unreported=26),
    "constant": Truth(_FLAT, 0.0),
    "constant_small": Truth({"MSE": Process(1.0, 0.8)}, 0.0, farms=4, turbines=25, years=3),
}


@dataclass(frozen=True)
class Fleet:
    """`inputs` are `forecast_fleet`'s. `year` has, by farm, subsystem and month, what came and three forecasts.

    They are the `oracle`, the fleet's `constant` rate, and the farm's `recent` rate, over the last two years.
    """

    inputs: tuple[pl.DataFrame, ...]
    year: pl.DataFrame


def _times(days: np.ndarray) -> pl.Series:
    return pl.Series(days.astype("datetime64[us]")).dt.replace_time_zone("UTC")


def _weather(days: np.ndarray, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each day's two-day means, and their seasonal normal, about which they are Gaussian."""
    block = days.astype(int) // 2
    winter = np.cos(2 * np.pi * (2 * block / 365.25 - 0.05))
    normal = {
        "absolute_humidity_gm3": rng.uniform(6.5, 10) - rng.uniform(2.5, 4) * winter,
        "load_fraction": rng.uniform(0.27, 0.42) + 0.1 * winter,
    }
    noise = {name: sd * red_noise(block[-1] - block[0] + 1, 2, rng)[block - block[0]] for name, sd in _NOISE.items()}
    return {name: normal[name] + noise[name] for name in normal}, normal


def draw_fleet(truth: Truth, seed: int) -> Fleet:
    rng = np.random.default_rng([seed, 2025])
    first = (END.astype("datetime64[Y]") - truth.years).astype("datetime64[D]")
    days = np.arange(first, END + 365)
    spells = _gamma(truth.fleet_year_variance, truth.years + 1, rng)
    farms = [_draw_farm(truth, number, days, spells, rng) for number in range(truth.farms)]
    turbines, failures, two_day, monthly, year = (pl.concat(frames) for frames in zip(*farms, strict=True))
    curves = turbines.select("farm", "turbine", "hub_height_m", power_curve=pl.lit("own"))
    at_risk = (turbines["observed_to"] - turbines["observed_from"]).dt.total_days().sum()
    rates = failures.group_by("subsystem").agg(rate=pl.len() / at_risk)
    year = year.join(rates, on="subsystem").with_columns(constant=pl.col("rate") * pl.col("days"))
    return Fleet((turbines, failures, two_day, curves, monthly), year.drop("rate", "days"))


def _gamma(variance: float, size: int, rng: np.random.Generator) -> np.ndarray:
    return rng.gamma(1 / variance, variance, size) if variance else np.ones(size)


def _draw_farm(
    truth: Truth, number: int, days: np.ndarray, spells: np.ndarray, rng: np.random.Generator
) -> tuple[pl.DataFrame, ...]:
    farm, count, past, gamma = f"F{number:03d}", truth.turbines, days < END, partial(_gamma, rng=rng)
    begins = END - 366 if number < truth.late else days[0]
    reported = (days >= begins) & (days < END - truth.unreported)
    later = np.arange(count) >= 0.6 * count
    built = days[0] - int(rng.uniform(-0.5, truth.oldest) * 365)
    built = built + later * int(rng.uniform(60, 450)) + rng.integers(0, 40, count)
    rated, names = rng.choice(_RATINGS, 2)[later.astype(int)], np.array([f"T{n:03d}" for n in range(count)])
    weather, normal = _weather(days, rng)
    design = {
        "log_rated_power_kw": np.log(rated)[:, None],
        "commissioning_year": 1970 + built.astype("datetime64[Y]").astype(int)[:, None],
    }
    age = (days - built[:, None]).astype(float)
    months, month = np.unique(days[~past].astype("datetime64[M]"), return_inverse=True)
    frailty, of_farm, failures, year = gamma(truth.frailty, count), gamma(truth.farm_variance, 1), [], []
    spells = spells * gamma(truth.year_variance, truth.years + 1)
    spells = spells[np.unique(days.astype("datetime64[Y]"), return_inverse=True)[1]]
    counts, means, usual = {}, {}, {}
    for subsystem, process in truth.processes.items():
        base = np.diff(process.cumulative(np.c_[age, age[:, -1] + 1].clip(1) / 365.25), axis=1) * of_farm
        effects = process.coefficients.items()
        means[subsystem] = base * np.exp(sum(b * ((design | weather)[n] - CENTRES[n]) for n, b in effects))
        convexity = sum((b * _NOISE.get(n, 0)) ** 2 / 2 for n, b in effects)
        usual[subsystem] = base * np.exp(convexity + sum(b * ((design | normal)[n] - CENTRES[n]) for n, b in effects))
        own = frailty if truth.shared else gamma(truth.frailty, count)
        counts[subsystem] = rng.poisson(means[subsystem] * own[:, None] * spells)
    for subsystem in truth.processes:
        learned_from = list(truth.processes) if truth.shared else [subsystem]
        seen, due = (sum(part[name][:, reported].sum(axis=1) for name in learned_from) for part in (counts, means))
        posterior = (1 + truth.frailty * seen) / (1 + truth.frailty * due)
        behind = counts[subsystem] * reported
        unit, day = np.divmod(np.arange(behind.size).repeat(behind.ravel()), behind.shape[1])
        time = days[day].astype("datetime64[m]") + rng.integers(1, 1440, len(day))
        rows = pl.DataFrame({"turbine": pl.Series(names[unit], dtype=pl.String), "time": _times(time)})
        failures.append(rows.with_columns(farm=pl.lit(farm), subsystem=pl.lit(subsystem)))
        lately = reported & (days >= END - 731)
        rate = (behind[:, lately].sum() + 0.5) / (age[:, lately] > 0).sum()
        came = {
            "recent": np.bincount(month) * count * rate,
            "observed": np.bincount(month, counts[subsystem][:, ~past].sum(axis=0)),
            "oracle": np.bincount(month, posterior @ usual[subsystem][:, ~past]),
            "days": np.bincount(month) * count,
        }
        year.append(pl.DataFrame({"farm": farm, "subsystem": subsystem, "month": _times(months), **came}))
    turbines = pl.DataFrame(
        {
            "farm": farm,
            "turbine": names,
            "rated_power_kw": rated,
            "hub_height_m": 100.0,
            "commissioned": _times(built),
            "observed_from": _times(np.maximum(built, begins)),
            "observed_to": _times(np.full(count, END)),
            "window_assumed": truth.unreported > 0,
        }
    )
    return turbines, pl.concat(failures), *_weather_tables(farm, days[past], weather), pl.concat(year)


def _weather_tables(farm: str, days: np.ndarray, weather: dict[str, np.ndarray]) -> tuple[pl.DataFrame, pl.DataFrame]:
    daily = pl.DataFrame({"farm": farm, "start": _times(days), **{n: v[: len(days)] for n, v in weather.items()}})
    two_day = daily.with_columns(pl.col("start").dt.truncate("48h"), hub_height_m=100.0, power_curve=pl.lit("own"))
    two_day = two_day.unique("start", maintain_order=True)
    monthly = daily.group_by("farm", pl.col("start").dt.truncate("1mo"), maintain_order=True).agg(
        pl.mean("load_fraction"), temperature_c=pl.mean("absolute_humidity_gm3").clip(0.5).log() * 16 - 22
    )
    return two_day, monthly.with_columns(pl.col("load_fraction", "temperature_c").shift().name.prefix("previous_"))
