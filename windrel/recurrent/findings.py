"""The fleet's main results in plain words."""

from collections.abc import Iterator, Mapping

import polars as pl

from windrel.recurrent.fleet import WHOLE_TURBINE
from windrel.recurrent.study import WEATHER_MODELS

_LABELS = {"early": "early failures", "intrinsic": "no clear trend", "deterioration": "deterioration"}
# Dozens of effects are tested, so one that is announced must be clearer than the usual 5%.
_CLEAR = 0.005


def _name(subsystem: str) -> str:
    return "Whole turbine" if subsystem == WHOLE_TURBINE else subsystem


def sentences(tables: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    """The clearest course with age, the clearest effects of weather and of design, and the turbines that fail most."""
    yield from _age(tables["life_phases"])
    yield from _effects(tables["nhpp_coefficients"])
    turbines = tables["turbine_frailties"].filter(subsystem=WHOLE_TURBINE)
    above = turbines.filter("above_peers")
    if above.height:
        worst = above.sort("frailty", descending=True, maintain_order=True).row(0, named=True)
        yield (
            f"Turbines that fail more than their peers: {above.height:,} of {turbines.height:,}. "
            f"The worst is {worst['turbine']} of {worst['farm']}, with {worst['failures']:,} failures where "
            f"{worst['expected']:.1f} were expected."
        )


def _age(phases: pl.DataFrame) -> Iterator[str]:
    if phases.is_empty():
        return
    kinked = phases.filter(pl.col("phase") > 1, pl.col("part") != "turbine")
    name = kinked.sort("bic_gain", nulls_last=False)["subsystem"][-1] if kinked.height else WHOLE_TURBINE
    own = phases.filter(subsystem=name).rows(named=True)
    parts = [
        f"{_LABELS[row['label']]} from {row['start_years']:.1f} to {row['stop_years']:.1f} years (shape "
        f"{row['shape']:.2f}, {row['lower']:.2f} to {row['upper']:.2f})"
        for row in own
    ]
    if own:
        clock = "time under observation" if own[0]["age_assumed"] else "age"
        yield f"{_name(name)}, by {clock}: {', then '.join(parts)}."


def _effects(coefficients: pl.DataFrame) -> Iterator[str]:
    clear = coefficients.filter("preferred", pl.col("p_value") < _CLEAR, kind="covariate")
    clear = clear.filter(pl.col("model").is_in(["design", "climate"]))
    if clear.is_empty():
        return
    strength, weather = (pl.col("estimate") / pl.col("std_error")).abs(), pl.col("term").is_in(list(WEATHER_MODELS))
    clear = clear.sort(pl.col("part") != "turbine", strength, descending=True, maintain_order=True)
    best = pl.concat([clear.filter(weather).head(1), clear.filter(~weather).head(1)])
    yield " ".join(f"{_name(name)}: {effect}." for name, effect in best["subsystem", "effect"].rows())
