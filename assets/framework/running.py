"""Bring one asset up to date in one scope."""

import contextlib
import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import polars as pl

from assets.framework import fingerprints
from assets.framework.declaration import Outside, Stage
from assets.framework.step import Step
from resources.files import DISK_FULL, ON_WINDOWS, is_disk_full
from resources.project import Project
from resources.receipts import Receipt
from resources.writing import Transaction
from windrel.errors import NotEnoughData, WindrelError

log = logging.getLogger("windrel")


@dataclass(frozen=True)
class Outcome:
    """The asset's receipt, whether its body ran, and how many files that changed."""

    receipt: Receipt
    computed: bool
    files_changed: int = 0


def run_stage(stage: Stage, project: Project, farm: str | None) -> Outcome:
    """Skip the asset if it is current, else run it. On an error its tables stay as they were."""
    scope = fingerprints.scope_of(project, farm)
    with project.lake.locked(scope, None if farm else stage.name) as staging, _in_memory():
        before = project.receipts.get(scope, stage.name)
        try:
            log.info("%s: %s", farm or "fleet", stage.name)
            used = fingerprints.used_by(stage, project, farm)
            inputs = fingerprints.fingerprint(stage, project, farm, used)
            current = (before.inputs, before.outputs) == (inputs, fingerprints.outputs(stage, project, farm))
            if current and not project.options.force and not fingerprints.is_due(before):
                outcome = Outcome(replace(before, error=None), computed=False)
            else:
                transaction = Transaction(project.lake, scope, staging, stage.name, project.options.force)
                outcome = _compute(stage, project, farm, transaction, inputs, used)
                outcome.receipt.outputs = fingerprints.outputs(stage, project, farm)
            project.receipts.put(scope, stage.name, outcome.receipt)
        except (Exception, pl.exceptions.PanicException) as error:
            with contextlib.suppress(OSError):  # the disk may be full
                project.receipts.put(scope, stage.name, replace(before, error=explain(error)))
            raise
    return outcome


@contextlib.contextmanager
def _in_memory() -> Iterator[None]:
    """A step makes hundreds of small queries, on which polars' streaming engine takes longer to start than to run."""
    before = os.environ.get("POLARS_ENGINE_AFFINITY")
    pl.Config.set_engine_affinity("in-memory")
    try:
        yield
    finally:
        pl.Config.set_engine_affinity(cast(Any, before))


def _compute(
    stage: Stage,
    project: Project,
    farm: str | None,
    transaction: Transaction,
    inputs: str,
    used: dict[Outside[Any], Any],
) -> Outcome:
    step = Step(stage, project, farm, transaction, used)
    try:
        stage.body(step)
    except NotEnoughData as lack:
        step.status("skipped", str(lack))
    for table in stage.tables:
        if table.name not in step.written:
            if not step.receipt.statuses:
                raise LookupError(f"The asset {stage.name} wrote no {table.name}, and gave no status to say why.")
            step.write(table, table.empty())
    for name in set(stage.documents) - step.written:
        transaction.remove(project.report / name)
    if not any(status[2] != "warning" or status[0] == stage.name for status in step.receipt.statuses):
        step.status("ok")
    if step.fetched:
        inputs = fingerprints.fingerprint(stage, project, farm, fingerprints.used_by(stage, project, farm))
    step.receipt.inputs = None if step.partial else inputs
    return Outcome(step.receipt, True, transaction.commit())


def explain(error: BaseException) -> str:
    """An error in words for the user."""
    if is_disk_full(error):
        return DISK_FULL
    if isinstance(error, WindrelError):
        return str(error)
    if isinstance(error, OSError):
        name = error.filename2 or error.filename or "A file"  # the second is where a file was to be moved
        held = " If it is open in Excel or another program, close it and run again."
        advice = held if ON_WINDOWS and isinstance(error, PermissionError) else ""
        return f"{name} could not be read or written ({error.strerror or error}).{advice}"
    return f"A fault in windrel itself: {type(error).__name__}: {error}. The run's log in the UI has the details."
