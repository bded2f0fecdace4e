"""Account for every input file and row: rows read = kept + duplicate + rejected."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import polars as pl

from resources.farm_files import PER_FARM, NotReadYet
from resources.input_files import InputFile
from resources.inputs import Inputs
from windrel.tables.audit import INPUT_FILES, REJECTED_ROWS

Duplicates = Mapping[str, tuple[int, int]]


def account_for_files(inputs: Inputs, duplicates: Duplicates, wait: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The tables `input_files` and `rejected_rows`. `duplicates` is what merging found in each farm file."""
    duplicates = {**duplicates, **inputs.assembled.merged.duplicates}
    rejected = [REJECTED_ROWS.empty(), inputs.register_rejections().with_columns(kind=pl.lit("turbines"))]
    contradictions = dict(inputs.assembled.rejected["source_file"].value_counts().rows())
    files: list[dict[str, Any]] = []
    borrowed = {file.name for file in inputs.borrowed}
    for file in inputs.files + inputs.borrowed:
        row: dict[str, Any] = {"source_file": file.label, "kind": file.kind}
        if why := inputs.why_unused(file):
            files.append(row | {"status": "unused", "remarks": why})
            continue
        try:
            parsed = inputs.parsed(file, wait or file.kind not in PER_FARM)
        except NotReadYet:
            files.append(row | {"status": "waiting"})
            continue
        remarks = list(parsed.warnings)
        if file.kind == "scada" and inputs.survey(file).has_downtime and file.name not in borrowed:
            remarks.append(
                "Its downtime is not used, since there is a status log. To use both, copy it to inputs/status/."
            )
        if parsed.passed_over:
            if not (file.borrowed or (file.name in borrowed and inputs.parsed(replace(file, borrowed=True)).rows)):
                files.append(row | {"status": "unused", "remarks": " ".join([parsed.passed_over, *remarks])})
            continue
        if parsed.error:
            files.append(row | {"status": "refused", "remarks": parsed.error.removeprefix(f"{file.label}: ")})
            continue
        read = sum(parsed.rows.values()) + sum(parsed.rejected.values())
        bad = sum(parsed.rejected.values()) + contradictions.get(file.label, 0)
        repeated, conflicting = duplicates.get(file.label, (0, 0))
        fault = _fault(inputs, file)
        row |= {
            "status": "refused" if fault else "read",
            "rows_read": read,
            "rows_kept": read - repeated - bad,
            "rows_duplicate": repeated,
            "rows_conflicting": conflicting,
            "rows_rejected": bad,
            "understood": " | ".join(parsed.understood),
            "remarks": " ".join(filter(None, [fault, *remarks])) or None,
        }
        files.append(
            row | dict(zip(("first_time", "last_time"), map(datetime.fromisoformat, parsed.span), strict=False))
        )
        if parsed.rejected and file.kind != "turbines":
            labels = {"source_file": pl.lit(file.label), "kind": pl.lit(file.kind)}
            rejected.append(inputs.store.rejected(parsed).with_columns(**labels))
    if idle := inputs.idle_rules():
        files.append({"source_file": "windrel.toml", "kind": "settings", "status": "unused", "remarks": " ".join(idle)})
    return pl.DataFrame(files, schema=INPUT_FILES.schema), pl.concat(rejected, how="diagonal")


def _fault(inputs: Inputs, file: InputFile) -> str | None:
    parsed = inputs.parsed(file)
    if file.kind == "turbines" or not (parsed.rejected or parsed.has_power):
        return None
    faults = (inputs.fault(file, farm) for farm in sorted({*parsed.rows, *parsed.rejected}))
    return next((fault.removeprefix(f"{file.label}: ") for fault in faults if fault), None)


def add_up(tallies: list[Duplicates]) -> dict[str, tuple[int, int]]:
    """Each file's duplicates over all farms and months."""
    total: dict[str, tuple[int, int]] = {}
    for tally in tallies:
        for file, (repeated, conflicting) in tally.items():
            before = total.get(file, (0, 0))
            total[file] = before[0] + repeated, before[1] + conflicting
    return total
