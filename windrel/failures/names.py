"""Names for every code that a table's `subsystem` can hold."""

import polars as pl

from windrel.classify.taxonomy import SUBSYSTEMS
from windrel.failures.rates import ALL, UNKNOWN


def subsystem_names(failures: pl.DataFrame) -> pl.DataFrame:
    """The whole turbine, each subsystem, the count models' gearbox, and each component that has failed."""
    components = failures.select("subsystem", "component").drop_nulls().unique().rows()
    rows = [
        (ALL, "Whole turbine", "turbine", None),
        (UNKNOWN, "Unknown", "subsystem", ALL),
        ("gearbox", "Gearbox with its bearings", "component", "MDK"),
        *((code, name, "subsystem", ALL) for code, name in SUBSYSTEMS.items()),
        *(
            (f"{code}/{component}", f"{SUBSYSTEMS[code]}: {component.replace('_', ' ')}", "component", code)
            for code, component in sorted(components)
        ),
    ]
    return pl.DataFrame(rows, ["subsystem", "name", "part", "parent"], orient="row")
