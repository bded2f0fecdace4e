"""What the body of an asset works with."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from numbers import Integral
from typing import Any

import polars as pl

from assets.framework import fingerprints
from assets.framework.declaration import Outside, Stage, Value
from resources import digests
from resources.files import write_atomically
from resources.fits import kept_fit
from resources.lake import FLEET
from resources.project import Project
from resources.receipts import Receipt
from resources.writing import MonthlyWriter, Transaction
from windrel.periods import month_number
from windrel.readers.merging import Merged
from windrel.settings import Settings
from windrel.tables import Table
from windrel.tables.analysis import Doubt, FleetAnalysis, Reuse, Status

log = logging.getLogger("windrel")


class Step:
    """One asset at work on one farm, or on the fleet. Nothing reaches the lake until its body returns."""

    def __init__(
        self,
        stage: Stage,
        project: Project,
        farm: str | None,
        transaction: Transaction,
        used: Mapping[Outside[Any], Any] | None = None,
    ) -> None:
        self._project = project
        self._used = dict(used or {})
        self._stage = stage
        self._farm = farm
        self._transaction = transaction
        self._previous = project.receipts.get(transaction.scope, stage.name)
        self.receipt = Receipt()
        self.written: set[str] = set()
        self.partial = self.fetched = False

    @property
    def project(self) -> Project:
        """The whole project, for users' own assets. No fingerprint sees what is read through it; `use` is safer."""
        return self._project

    @property
    def farm(self) -> str:
        """The farm's name in the register; "fleet" in a fleet asset."""
        return self._farm or FLEET

    @cached_property
    def farms(self) -> list[str]:
        """The farms whose rows `read` returns."""
        return [self._farm] if self._farm else fingerprints.farms_for(self._stage, self._project)

    @cached_property
    def settings(self) -> Settings:
        """The sections that the asset declared. Reaching for another is an error."""
        declared = {name.split(".")[0] for name in self._stage.settings}
        settings = self._project.settings.model_copy()
        for name in Settings.model_fields.keys() - declared:
            del settings.__dict__[name]
        return settings

    def use(self, outside: Outside[Value]) -> Value:
        """Something that the asset declared among its `uses`, such as the date."""
        self._require(outside in self._stage.uses, outside.name, "uses")
        if outside not in self._used:
            self._used[outside] = outside.get(self._project, self._farm, True)
        value: Value = self._used[outside]
        return value

    def reusing(self, table: Table) -> Reuse:
        """Keeps each fit until the rows of this table that it rests on change, or any other input does."""
        self._require(table in self._stage.reads, table.name, "reads")
        project = self._project
        used = {outside: self.use(outside) for outside in self._stage.uses}
        others = fingerprints.fingerprint(self._stage, project, self._farm, used, without=table)
        folder = project.cache / "fits" / self._transaction.scope / self._stage.name

        def reuse(name: str, rows: pl.DataFrame, make: Callable[[], FleetAnalysis]) -> FleetAnalysis:
            key = digests.of_value([others, name, digests.of_frame(rows)])
            return kept_fit(folder, name, key, make, project.options.force)

        return reuse

    def read(
        self,
        table: Table,
        columns: Sequence[str] | None = None,
        month: str | None = None,
        farm: str | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """A table's rows: this farm's, or in a fleet asset those of all `farms` unless one `farm` is named.

        Rows `where` a condition does not hold are dropped while reading, so they take no memory.
        """
        self._require(table in self._stage.reads, table.name, "reads")
        farms: Sequence[str | None] = ([farm] if farm else self.farms) if table.per_farm else [None]
        scopes = [fingerprints.scope_of(self._project, name) for name in farms]
        return self._project.lake.read(table, scopes, month, columns, where)

    def months(self, table: Table) -> dict[str, str]:
        """The months, written `YYYY-MM`, in which this farm has rows of a table, each with their digest."""
        self._require(table in self._stage.reads, table.name, "reads")
        parts = self._project.lake.parts(table, self._transaction.scope)
        return {month: digest for month, (digest, rows) in sorted(parts.items()) if rows}

    def input_months(self, kind: str) -> Mapping[str, Any]:
        """The months in which this farm's SCADA files have rows, each with what identifies those rows."""
        self._require(kind in self._stage.files, kind, "files")
        return self._project.inputs.content(self.farm, kind)

    def rows(self, kind: str, month: str = "") -> pl.DataFrame | None:
        """This farm's input rows in canonical columns, each once; None if it has none. SCADA needs a `month`."""
        merged = self.merged(kind, month)
        return merged.rows if merged else None

    def merged(self, kind: str, month: str = "") -> Merged | None:
        """The same rows, with the lines that they were made of and the doubts that merging them raised."""
        self._require(kind in self._stage.files, kind, "files")
        merged = self._project.inputs.rows(self.farm, kind, month)
        if merged and merged.duplicates:
            self.receipt.duplicates.setdefault(month, {}).update(merged.duplicates)
        return merged

    def has_samples(self) -> bool:
        """Whether any of this farm's SCADA files has readings more often than every ten minutes."""
        self._require("scada" in self._stage.files, "scada", "files")
        inputs = self._project.inputs
        return any(inputs.parsed(file).has_samples for file in inputs.candidates(self.farm, "scada"))

    def power_curves(self) -> dict[str, pl.DataFrame]:
        """The user's power curves for this farm, by model."""
        self._require("power_curves" in self._stage.files, "power_curves", "files")
        return self._project.inputs.power_curves(self.farm)

    def write(self, table: Table, frame: pl.DataFrame) -> None:
        """Replace a table. In a ranged run, a farm's time series changes only within the range."""
        options = self._project.options
        lake = self._project.lake
        scope = self._transaction.scope
        frame = self._claim(table, frame)
        only = None
        if options.ranged and table.time and table.per_farm:
            first, last = (
                int(m.replace("-", "")) for m in (options.first_month or "0", options.last_month or "999912")
            )
            inside = month_number(pl.col(table.time)).is_between(first, last)
            kept = lake.read(table, [scope]).filter(~inside)
            frame = pl.concat([table.conform(kept), table.conform(frame).filter(inside)])
            self.partial = True
            only = {lake.path(table, scope, month) for month in lake.parts(table, scope) if options.covers(month)}
        self._transaction.write(table, frame, only)

    def write_by_month(
        self,
        months: Mapping[str, Any],
        compute: Callable[[str], Mapping[Table, pl.DataFrame]],
        *tables: Table,
    ) -> None:
        """Replace time series, computing only the months whose inputs changed.

        `months` gives each month that should exist with everything, code and settings aside, that it
        depends on. An asset calls this once.
        """
        options = self._project.options
        recipe = fingerprints.recipe(self._stage, self._project)
        writers = {table: MonthlyWriter(self._transaction, table) for table in tables}
        self.written |= {table.name for table in tables}
        self.partial |= options.ranged

        def store(month: str, inputs: str, frames: Mapping[Table, pl.DataFrame]) -> None:
            made = [writer.put(month, self._claim(table, frames[table])) for table, writer in writers.items()]
            self.receipt.months[month] = {"inputs": inputs, "outputs": made}

        held_months = {month for writer in writers.values() for month in writer.old} - {"", "damaged"}
        with ThreadPoolExecutor(1) as thread:  # one month is written while the next is computed
            writing: Future[None] = thread.submit(lambda: None)
            for month in sorted({*months, *held_months}):
                before = self._previous.months.get(month)
                inputs = digests.of_value([recipe, months.get(month)])
                held = [writer.old.get(month, (None,))[0] for writer in writers.values()]
                unchanged = before == {"inputs": inputs, "outputs": held} and not options.force
                if not options.covers(month) or (month in months and unchanged):
                    writing.result()
                    for writer in writers.values():
                        writer.keep(month)
                    self.receipt.months |= {month: before} if before else {}
                    self.receipt.duplicates |= {m: d for m, d in self._previous.duplicates.items() if m == month}
                elif month in months:
                    log.info("%s: %s, %s", self.farm, self._stage.name, month)
                    frames = compute(month)
                    writing.result()
                    writing = thread.submit(store, month, inputs, frames)
            writing.result()
        for writer in writers.values():
            writer.close()

    def document(self, name: str, content: bytes) -> None:
        """Replace one of the asset's documents."""
        self._require(name in self._stage.documents, name, "documents")
        self.written.add(name)
        target = self._project.report / name
        if not target.is_file() or target.read_bytes() != content:
            self._transaction.stage(target).write_bytes(content)

    def document_unless_open(self, name: str, content: bytes) -> None:
        """The same for a file that readers keep open. If one does, that is a warning, and the next run tries again."""
        self._require(name in self._stage.documents, name, "documents")
        self.written.add(name)
        target = self._project.report / name
        try:
            write_atomically(target, content)
        except PermissionError:
            self.partial = True
            advice = "If it is open in Excel or another program, close it and run again. Nothing else is affected."
            self.status("warning", f"{target} could not be replaced, so it is out of date. {advice}")
            log.warning("%s could not be replaced. %s", target, advice)

    def status(self, status: Status, reason: str | None = None, analysis: str = "", scope: str = "") -> None:
        """Add a row to `analysis_status`; by default for this asset and this farm. Without any, it is "ok"."""
        self.receipt.statuses.append((analysis or self._stage.name, scope or self.farm, status, reason))

    def has_fetched(self, due: float | None) -> None:
        """Say that what the asset `uses` may have changed, and when to run again even if nothing has."""
        self.fetched = True
        self._used.clear()
        self.receipt.due = due

    def finding(self, text: str) -> None:
        """Add a sentence to `findings`. The run's summary prints those of the fleet."""
        self.receipt.findings.append((self._stage.name, text))

    def check(self, name: str, passed: bool, description: str, **figures: Any) -> None:
        """Report one of the asset's declared checks, with the numbers that it rests on. Dagster plots those."""
        self._require(name in self._stage.checks, name, "checks")
        self.receipt.checks[name] = bool(passed), description
        known = {key: value for key, value in figures.items() if value is not None and math.isfinite(value)}
        self.receipt.figures[name] = {key: int(v) if isinstance(v, Integral) else float(v) for key, v in known.items()}

    def doubt(self, doubt: Doubt) -> None:
        """Add a row to `record_checks`; by default for this farm."""
        self._require(doubt.check in self._stage.doubts, doubt.check, "doubts")
        self.receipt.doubts.append((doubt.check, doubt.farm or self._farm, doubt.rows, doubt.message))

    def keep(self, analysis: FleetAnalysis) -> None:
        """Write an analysis's tables, and record its statuses, findings, checks and doubts."""
        declared = {table.name: table for table in self._stage.tables}
        for name, rows in analysis.tables.items():
            self._require(name in declared, name, "tables")
            self.write(declared[name], rows)
        for note in analysis.statuses:
            self.status(*note)
        for finding in analysis.findings:
            self.finding(finding)
        self.receipt.claims.update(analysis.claims)
        for name, (passed, description) in analysis.checks.items():
            self.check(name, passed, description, **analysis.check_figures.get(name, {}))
        for doubt in analysis.doubts:
            self.doubt(doubt)

    def _claim(self, table: Table, frame: pl.DataFrame) -> pl.DataFrame:
        self._require(table in self._stage.tables, table.name, "tables")
        self.written.add(table.name)
        return frame.with_columns(farm=pl.lit(self._farm)).head(frame.height) if self._farm else frame

    def _require(self, declared: bool, name: str, among: str) -> None:
        if not declared:
            raise LookupError(f"The asset {self._stage.name} must declare '{name}' among its {among}.")
