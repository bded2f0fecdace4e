"""The lake's tables, declared once each in a module per subject."""

import importlib
import pkgutil

from windrel.tables.declaration import FARM, TURBINE, Column, Table, TableError

__all__ = ["FARM", "TURBINE", "Column", "Table", "TableError", "all_tables"]


def all_tables() -> dict[str, Table]:
    """Every table declared in this package, by name."""
    modules = (importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__))
    found = {value.name: value for m in modules for value in vars(m).values() if isinstance(value, Table)}
    return dict(sorted(found.items()))
