"""The declaration of an asset: what it reads and writes, from which its fingerprint follows."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from resources.project import Project
from windrel.tables import Table

if TYPE_CHECKING:
    from assets.framework.step import Step

Body = Callable[["Step"], None]


class Declared(TypedDict, total=False):
    """What an asset may use. A step refuses anything else, since the fingerprint would miss its changes."""

    reads: Sequence[Table]
    files: Sequence[str]
    settings: Sequence[str]
    also: Callable[[Project, str | None, bool], Any]
    checks: Mapping[str, str]
    documents: Sequence[str]
    pool: str
    after_audit: bool


@dataclass(frozen=True, eq=False)
class Stage:
    """An asset, or several that are computed together.

    `files` are kinds of input, and `settings` sections of `windrel.toml` or single settings, such as
    "weather.min_coverage". `also(project, farm, wait)` returns whatever else the result depends on.
    `checks` describes, by name, the checks that the body reports on its first table. `documents` are the
    pictures and pages that a fleet asset writes in `report/`; it may have those and no table. `pool` limits how
    many run at once. Assets marked `after_audit`, the audit itself first, run after all others.
    """

    body: Body
    per_farm: bool
    group: str
    tables: tuple[Table, ...]
    reads: Sequence[Table] = ()
    files: Sequence[str] = ()
    settings: Sequence[str] = ()
    also: Callable[[Project, str | None, bool], Any] | None = None
    checks: Mapping[str, str] = field(default_factory=dict)
    documents: Sequence[str] = ()
    pool: str | None = None
    after_audit: bool = False

    @property
    def name(self) -> str:
        return self.body.__name__

    @property
    def keys(self) -> list[str]:
        """Its assets in Dagster: one for each table, or one for its documents if it has no table."""
        return [table.name for table in self.tables] or [self.name]

    @property
    def description(self) -> str | None:
        return inspect.getdoc(self.body)


def farm_asset(group: str, *tables: Table, **declared: Unpack[Declared]) -> Callable[[Body], Stage]:
    """Declare an asset that is computed for each farm."""
    return lambda body: Stage(body, True, group, tables, **declared)


def fleet_asset(group: str, *tables: Table, **declared: Unpack[Declared]) -> Callable[[Body], Stage]:
    """Declare an asset that is computed once, over all farms."""
    return lambda body: Stage(body, False, group, tables, **declared)
