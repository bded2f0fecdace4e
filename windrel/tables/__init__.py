"""The lake's tables, declared once each in a module per subject."""

import importlib
import inspect
import pkgutil
from types import ModuleType

from windrel.tables.declaration import FARM, TURBINE, Column, Table, TableError

__all__ = ["FARM", "TURBINE", "Column", "Table", "TableError", "all_tables", "tables_by_subject"]


def all_tables() -> dict[str, Table]:
    """Every table declared in this package, by name."""
    found = {value.name: value for m in _modules() for value in vars(m).values() if isinstance(value, Table)}
    return dict(sorted(found.items()))


def tables_by_subject() -> dict[str, list[Table]]:
    """The tables of each module, under the first line of its docstring."""
    subjects = {}
    for module in _modules():
        source = inspect.getsource(module)
        if own := [v for name, v in vars(module).items() if isinstance(v, Table) and f"\n{name} = " in source]:
            subjects[str(module.__doc__).splitlines()[0].rstrip(".")] = own
    return subjects


def _modules() -> list[ModuleType]:
    return [importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
