"""All that a step does apart from Dagster, so that another process can do it, and do it sooner."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from assets.framework import fingerprints
from assets.framework.declaration import Stage
from assets.framework.figures import describe
from assets.framework.running import explain, run_stage
from resources.project import Project
from resources.receipts import Receipt
from windrel.errors import InputError, WindrelError, nearest
from windrel.tables import TableError


@dataclass(frozen=True)
class Fault:
    """Why a step failed, in words for the user. `cause` is "bug" if windrel itself is at fault."""

    message: str
    cause: Literal["input", "table", "disk", "bug", "other"] = "other"
    broken_files: int = 0


@dataclass(frozen=True)
class Work:
    """How a step went. `metadata` has what Dagster shows of each of its assets."""

    receipt: Receipt = field(default_factory=Receipt)
    metadata: dict[str, dict[str, Any]] = field(default_factory=dict)
    fault: Fault | None = None


# Steps that workers have taken on, by project folder, scope and asset. The result is None if it was left undone.
handed_out: dict[tuple[Path, str, str], Future[Work | None]] = {}


def do_work(stage: Stage, stages: Sequence[Stage], project: Project, partition: str | None) -> Work:
    """Bring an asset up to date for the farm that `partition` names, or for the fleet."""
    own_faults: list[str] = []
    try:
        farm = None if partition is None else _farm(project, partition)
        broken = project.inputs.faults_by_kind(farm) if farm else {}
        if broken and stage is stages[0]:
            with suppress(InputError):
                run_stage(stage, project, farm)  # it writes no table, and leaves the farm's error in its receipt
        if own_faults := [fault for kind in first_to_read(stage, stages) for fault in broken.get(kind, ())]:
            raise InputError("\n".join(own_faults))
        return _held_back(stage, project, farm, list(broken)) if broken else _made(stage, project, farm)
    except InputError as error:
        return Work(fault=Fault(explain(error), "input", len(own_faults)))
    except TableError as error:
        return Work(fault=Fault(explain(error), "table"))
    except (WindrelError, OSError) as error:
        return Work(fault=Fault(explain(error), "disk" if isinstance(error, OSError) else "other"))


def upstream(stage: Stage, stages: Sequence[Stage]) -> list[str]:
    """The tables that a stage reads; for the audit, also the ends of every branch."""
    names = [table.name for table in stage.reads]
    audits = {table.name for other in stages if other.after_audit for table in other.tables}
    if stage.after_audit and not audits & set(names):
        earlier = [other for other in stages if not other.after_audit]
        read = {table.name for other in earlier for table in other.reads}
        ends = (other for other in earlier if not read & {table.name for table in other.tables})
        names += [other.keys[0] for other in ends if other.keys[0] not in names]
    return names


def first_to_read(stage: Stage, stages: Sequence[Stage]) -> list[str]:
    """The kinds of input that no earlier stage reads. A broken file, and a source, belong to that stage."""
    if stage is stages[0]:
        return ["turbines"]
    earlier = stages[: stages.index(stage)]
    return [kind for kind in stage.files if not any(kind in other.files for other in earlier)]


def _farm(project: Project, partition: str) -> str:
    register = project.inputs.register
    if (farm := register.farm_named(partition)) is None:
        raise WindrelError(f"'{partition}' is no farm of the register. {nearest(partition, register.slugs.values())}")
    return farm


def _held_back(stage: Stage, project: Project, farm: str | None, broken: list[str]) -> Work:
    """A farm with a `broken` kind of file keeps all its last good tables, and only the step that reads that kind fails.

    The others pass on their tables as they are. They must not skip: with some steps skipped and some failed,
    Dagster's in-process executor never ends.
    """
    receipt = project.receipts.get(fingerprints.scope_of(project, farm), stage.name)
    state = "left as it was" if receipt.outputs else "not made yet"
    return Work(receipt, {key: {"work": f"{state}: a file of {' and '.join(broken)} is broken"} for key in stage.keys})


def _made(stage: Stage, project: Project, farm: str | None) -> Work:
    started = time.perf_counter()
    outcome = run_stage(stage, project, farm)
    common: dict[str, Any] = {
        "work": f"computed; {outcome.files_changed} files changed" if outcome.computed else "skipped: nothing changed",
        "seconds": round(time.perf_counter() - started, 3),
    }
    if notes := [f"{status}: {reason}" for _, _, status, reason in outcome.receipt.statuses if status != "ok"]:
        common["status"] = "\n".join(notes[:20])
    scope = fingerprints.scope_of(project, farm)
    described = {table.name: describe(table, project.lake, scope) for table in stage.tables}
    return Work(outcome.receipt, {key: described.get(key, {}) | common for key in stage.keys})
