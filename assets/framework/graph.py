"""The declared assets as Dagster's, with their checks and metadata."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from assets.framework.declaration import Stage
from assets.framework.metadata import column_schema, show, typed
from assets.framework.names import Names
from assets.framework.work import Work, do_work, first_to_read, handed_out, upstream
from resources.cds_account import find_account
from resources.lake import FLEET
from resources.project import Project
from resources.receipts import Receipt
from windrel.settings.unattended import Source

# Checks by partition are in preview; pyproject.toml holds Dagster to the tested series.
warnings.filterwarnings("ignore", "Specifying a partitions_def on an AssetCheckSpec")

SOUND = "schema_and_keys"
READABLE = "inputs_readable"
_BLOCKING = {
    SOUND: "This step's tables have their declared columns and types, and unique keys.",
    READABLE: "Each of the farm's files that this step reads can be read, and none has too many bad rows.",
}
_CHECK_FOR = {"table": SOUND, "input": READABLE}
Result = dg.MaterializeResult | dg.AssetCheckResult


def build_asset(
    stage: Stage, stages: Sequence[Stage], names: Names | None = None, sources: Sequence[Source] = ()
) -> dg.AssetsDefinition:
    """One Dagster asset for each table of the stage, computed in one step; or one for a stage of documents alone."""
    names = names or Names()
    partitions = names.farms if stage.per_farm else None
    kinds_read = first_to_read(stage, stages)
    deps = [names.key(name) for name in upstream(stage, stages)]
    deps += [names.source_key(source) for source in sources if source.kind in kinds_read]
    common: dict[str, Any] = {"deps": deps, "group_name": stage.group, "partitions_def": partitions}
    specs = [
        dg.AssetSpec(
            names.key(table.name),
            description=table.description,
            kinds={"parquet"},
            metadata={"dagster/column_schema": column_schema(table)},
            **common,
        )
        for table in stage.tables
    ]
    first = names.key(stage.keys[0])
    if not stage.tables:
        formats = {name.rpartition(".")[2] for name in stage.documents}
        specs = [dg.AssetSpec(first, description=stage.description, kinds=formats, **common)]
    blocking = [SOUND] * bool(stage.tables) + [READABLE] * bool(kinds_read)
    checks = [
        dg.AssetCheckSpec(name, asset=first, description=text, blocking=name in blocking, partitions_def=partitions)
        for name, text in ({name: _BLOCKING[name] for name in blocking} | dict(stage.checks)).items()
    ]

    @dg.multi_asset(
        name=stage.name,
        description=stage.description,
        specs=specs,
        check_specs=checks,
        pool=stage.pool if find_account() else None,  # a place in a pool costs time, even with nothing to fetch
        required_resource_keys={"project"},
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Result]:
        project: Project = context.resources.project
        partition = context.partition_key if stage.per_farm else None
        ahead = handed_out.pop((project.folder, partition or FLEET, stage.name), None)
        work = (ahead and ahead.result()) or do_work(stage, stages, project, partition)
        if fault := work.fault:
            if (failed := _CHECK_FOR.get(fault.cause)) in blocking:
                figures = {"broken_files": fault.broken_files} if fault.broken_files else {}
                yield dg.AssetCheckResult(
                    passed=False, asset_key=first, check_name=failed, description=fault.message, metadata=figures
                )
            raise dg.Failure(fault.message, allow_retries=fault.cause == "disk")
        yield from _made(context, stage, names, work)
        for name in blocking:
            figures = {"broken_files": 0} if name == READABLE else {}
            yield dg.AssetCheckResult(passed=True, asset_key=first, check_name=name, metadata=figures)
        yield from _warnings(stage, first, work.receipt)

    return compute


def _made(context: dg.AssetExecutionContext, stage: Stage, names: Names, work: Work) -> Iterator[Result]:
    report = context.resources.project.report
    for key in stage.keys:
        metadata = typed(work.metadata[key])
        if key == stage.keys[0]:
            metadata |= {name: show(path) for name in stage.documents if (path := report / name).is_file()}
        # Given with the result, it would be stored twice.
        context.add_asset_metadata(metadata, asset_key=names.key(key))
        version = work.receipt.outputs.get(key if stage.tables else stage.documents[0])
        yield dg.MaterializeResult(asset_key=names.key(key), data_version=dg.DataVersion(version or "none"))


def _warnings(stage: Stage, key: dg.AssetKey, receipt: Receipt) -> Iterator[Result]:
    """The stage's own checks, as they came out when its tables were made."""
    for name in stage.checks:
        passed, description = receipt.checks.get(name, (True, "There was nothing to check."))
        yield dg.AssetCheckResult(
            passed=passed,
            asset_key=key,
            check_name=name,
            description=description,
            severity=dg.AssetCheckSeverity.WARN,
            metadata=receipt.figures.get(name, {}),
        )
