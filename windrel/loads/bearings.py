"""Rating life by ISO 281: L10 = a (C / P)^p million revolutions."""

import math
from collections.abc import Sequence

from windrel.loads.design import same_model
from windrel.settings.loads import Bearing

EXPONENTS = {"ball": 3.0, "roller": 10 / 3}


def damage_per_unit(bearing: Bearing) -> float:
    """Miner's sum, 1 at L10, for one revolution of the rotor at 1 kNm. It grows with torque to the exponent."""
    load_ratio = bearing.load_kn_per_knm / bearing.rating_kn
    return bearing.speed_ratio * load_ratio ** EXPONENTS[bearing.kind] / (1e6 * bearing.life_factor)


def l50_over_l10(weibull_slope: float) -> float:
    """The median of a Weibull life over its tenth percentile: 3.5 at a slope of 1.5."""
    return (math.log(0.5) / math.log(0.9)) ** (1 / weibull_slope)


def bearings_of(model: str | None, bearings: Sequence[Bearing]) -> list[Bearing]:
    """A model's own bearings, and those given for all models under other names."""
    shared = {bearing.name: bearing for bearing in bearings if bearing.model is None}
    return list((shared | {bearing.name: bearing for bearing in bearings if same_model(bearing.model, model)}).values())


def illustrative_bearings(rated_torque_knm: float) -> list[Bearing]:
    """Invented bearings of a three-stage gearbox, sized to last some decades. They are from no catalogue."""
    stages = (
        ("planet", "roller", 3, 0.4, 4.6),
        ("intermediate", "roller", 22, 0.12, 9),
        ("high-speed", "ball", 100, 0.02, 20),
    )
    return [
        Bearing(
            name=f"illustrative {name}",
            kind="ball" if kind == "ball" else "roller",
            speed_ratio=ratio,
            load_kn_per_knm=load,
            rating_kn=margin * load * rated_torque_knm,
        )
        for name, kind, ratio, load, margin in stages
    ]
