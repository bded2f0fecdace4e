"""Whether an asset's tables still follow from its inputs."""

import inspect
import time
from collections.abc import Mapping
from functools import cache, reduce
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from assets.framework.declaration import Outside, Stage
from resources import digests, source_code
from resources.farm_files import NotReadYet
from resources.lake import FLEET
from resources.project import Project
from resources.receipts import Receipt
from windrel.settings import Settings
from windrel.tables import Table

_WRITING = (
    "assets.framework.running",
    "assets.framework.step",
    "resources.fits",
    "resources.lake",
    "resources.writing",
)


def scope_of(project: Project, farm: str | None) -> str:
    """Where a farm's tables, or the fleet's, lie in the lake."""
    return FLEET if farm is None else project.inputs.register.slugs[farm]


def farms_for(stage: Stage, project: Project) -> list[str]:
    """The register's farms that have every table that a fleet asset reads; half a farm would bias it.

    What comes after the audit fits nothing, and tells of every farm.
    """
    tables = [table for table in stage.reads if table.per_farm and not (stage.after_audit or table.may_be_absent)]
    slugs = project.inputs.register.slugs
    return [farm for farm, slug in slugs.items() if all(project.lake.digest(t, slug) for t in tables)]


def recipe(stage: Stage, project: Project) -> Any:
    """The code and settings that an asset's result depends on."""
    chosen = [reduce(getattr, name.split("."), project.settings) for name in stage.settings]
    values = [value.model_dump(mode="json") if isinstance(value, BaseModel) else repr(value) for value in chosen]
    return [_code_of(stage), values]


def modules_of(stage: Stage) -> list[str]:
    """The modules from which all of an asset's code is reached."""
    sections = {name.split(".")[0] for name in stage.settings}
    fields = [Settings.model_fields[section] for section in sorted(sections)]
    of_settings = [field.annotation.__module__ for field in fields]
    return [stage.body.__module__, *_WRITING, *of_settings, *(["resources.inputs"] if stage.files else [])]


@cache
def _code_of(stage: Stage) -> list[str | None]:
    if stage.body.__module__.startswith("assets."):
        return [source_code.of_modules(*modules_of(stage))]
    # A user's own asset may reach any part of the library.
    own = inspect.getsourcefile(stage.body)
    return [source_code.of_everything(), own and _of_document(Path(own))]


def used_by(stage: Stage, project: Project, farm: str | None, wait: bool = True) -> dict[Outside[Any], Any]:
    """What an asset `uses`, as it is now."""
    return {outside: outside.get(project, farm, wait) for outside in stage.uses}


def fingerprint(
    stage: Stage,
    project: Project,
    farm: str | None,
    used: Mapping[Outside[Any], Any],
    wait: bool = True,
    without: Table | None = None,
) -> str:
    """The digest of everything that an asset's result depends on, or of all but one table."""
    farms = [farm] if farm else farms_for(stage, project)
    tables = [
        [project.lake.digest(table, scope_of(project, name)) for name in (farms if table.per_farm else [None])]
        for table in stage.reads
        if table is not without
    ]
    files = [project.inputs.content(farm, kind, wait) for kind in stage.files] if farm else []
    also = stage.also(project, farm, wait) if stage.also else None
    identities = [outside.identify(value) for outside, value in used.items()]
    return digests.of_value([recipe(stage, project), farms, tables, files, also, identities])


def outputs(stage: Stage, project: Project, farm: str | None) -> dict[str, str | None]:
    """The digests of an asset's tables and documents as they are now."""
    tables = {table.name: project.lake.digest(table, scope_of(project, farm)) for table in stage.tables}
    documents = {name: project.report / name for name in stage.documents}
    return tables | {name: _of_document(path) for name, path in documents.items()}


def _of_document(path: Path) -> str | None:
    try:
        return digests.of_file(path) if path.is_file() else None
    except PermissionError:  # Excel may lock a workbook even against reading
        return None


def is_due(receipt: Receipt) -> bool:
    """Whether the time has come at which an asset asked to run again."""
    return receipt.due is not None and receipt.due <= time.time()


def is_current(stage: Stage, project: Project, farm: str | None) -> bool:
    """Whether the asset's tables follow from its inputs as they are. Never waits for a large file to be read."""
    receipt = project.receipts.get(scope_of(project, farm), stage.name)
    if receipt.inputs is None or receipt.error or receipt.outputs != outputs(stage, project, farm):
        return False
    try:
        return receipt.inputs == fingerprint(
            stage, project, farm, used_by(stage, project, farm, wait=False), wait=False
        )
    except NotReadYet:
        return False
