"""`windrel run` and `windrel fetch`, and the summary that ends a run."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.app import Folder, app, progress, say
from pipelines.stopping import until_stopped
from windrel.errors import SettingsError, WindrelError

if TYPE_CHECKING:
    import polars as pl

    from pipelines.delivery import Delivery
    from resources.project import Project

MOST_LINES = 12
MOST_DOUBTS = 5


@app.command()
def run(
    folder: Folder,
    farm: Annotated[list[str] | None, typer.Option(help="Run only this farm; may be repeated.")] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM", help="First month to change.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="Last month to change.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo work whose inputs have not changed.")] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Farms or analyses at a time; by default one a core, up to 4.")
    ] = None,
) -> None:
    """Bring the lake up to date. The runs appear in the history that `windrel ui` shows."""
    from pipelines.delivery import deliver, tell_of_error
    from pipelines.runner import Runner, WrongCall
    from resources.project import Project, RunOptions

    options = RunOptions(first, last, force)
    try:
        runner = Runner(Project(folder, options), _say_outcome, jobs)
        with progress():
            until_stopped(lambda: runner.run(farm or ()))
    except WrongCall:
        raise
    except Exception as error:
        _show_delivery(tell_of_error(folder, error))
        _show_stale_sources(folder)
        raise
    with progress():
        delivery = until_stopped(lambda: deliver(runner.project, runner.failures))
    _show_delivery(delivery)
    summarise(runner.project)
    has_stale_sources = _show_stale_sources(folder)
    for name, reason in runner.failures.items():
        say(f"\n{name} failed, and keeps its last good tables:\n{reason}", "red", error=True)
    if delivery.failure:
        say(f"\n{delivery.failure}", "red", error=True)
    raise typer.Exit(1 if runner.failures or has_stale_sources or delivery.failure else 0)


@app.command()
def fetch(
    folder: Folder,
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM", help="First month to ask again.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM", help="Last month to ask again.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Fetch everything again, even if it has shrunk.")] = False,
) -> None:
    """Fetch the sources into inputs/ and run nothing, so that `windrel check` can show how they are read."""
    from resources.project import Project, RunOptions
    from resources.sources import fetch_source
    from windrel.glossary.wording import counted

    project = Project(folder, RunOptions(first, last, force))
    if not project.settings.sources:
        raise SettingsError("windrel.toml has no [[sources]], so there is nothing to fetch.")
    for source in project.settings.sources:
        with progress():
            fetched = until_stopped(partial(fetch_source, project, source))
        files = (
            f"{counted(len(fetched.record.files), 'file')} in inputs/{source.kind}/, {fetched.files_changed} changed"
        )
        _say_outcome(f"source {source.name}", "failed" if fetched.record.error else files)
    raise typer.Exit(1 if _show_stale_sources(folder) else 0)


def _say_outcome(name: str, outcome: str) -> None:
    say(f"{name}: {outcome}", "dim")


def _show_delivery(delivery: "Delivery") -> None:
    for line in delivery.done:
        say(line, "dim")
    for line in (*delivery.losses, *delivery.unsent):
        say(line, "yellow", error=True)


def _show_stale_sources(folder: Path) -> bool:
    """Says whether there are any."""
    from resources.project import Project
    from resources.source_records import stale_sources

    try:
        stale = stale_sources(Project(folder))
    except WindrelError:
        return False
    for name, reason in stale.items():
        say(f"\nSource {name} failed. {reason}", "red", error=True)
    return bool(stale)


def _section(title: str, lines: list[str], table: str, most: int = MOST_LINES) -> None:
    if lines:
        say(f"\n{title}", "bold")
        for line in lines[:most]:
            say(f"  {line}")
        if len(lines) > most:
            say(f"  ... and {len(lines) - most} more in lake/{table}")


def show_doubts(record_checks: "pl.DataFrame") -> None:
    """The doubts about the records, as `check` and `run` both begin. Settings to paste start at the margin."""
    from windrel.report.statuses import doubts_in_words

    if record_checks.is_empty():
        return
    say("\nRecord checks", "bold")
    for (check,), rows in record_checks.group_by("check", maintain_order=True):
        for doubt in doubts_in_words(rows.head(MOST_DOUBTS)):
            say(f"  {doubt}", "yellow")
        if others := rows["farm"][MOST_DOUBTS:].fill_null("the fleet").unique(maintain_order=True).to_list():
            say(f"  ... and more {check} at {few(others)}. A run lists them all in lake/record_checks.", "yellow")


def row_counts(files: "pl.DataFrame") -> str:
    """Rows read = kept + duplicate + rejected, over some files."""
    read, kept, duplicate, conflicting, rejected = (
        files[f"rows_{name}"].sum() for name in ("read", "kept", "duplicate", "conflicting", "rejected")
    )
    differing = f" ({conflicting:,} conflicting)" if conflicting else ""
    rows = f"{read:,} {'row' if read == 1 else 'rows'}"
    return f"{rows} read = {kept:,} kept + {duplicate:,} duplicate{differing} + {rejected:,} rejected"


def summarise(project: "Project") -> None:
    """What is in doubt, what was read, what deserves caution, what did not run, and what was found."""
    import polars as pl

    from resources.lake import FLEET
    from windrel.glossary.wording import counted
    from windrel.report.statuses import in_brief, is_plain, lost_reports, notes
    from windrel.tables.audit import ANALYSIS_STATUS, FINDINGS, INPUT_FILES
    from windrel.tables.record_checks import RECORD_CHECKS

    show_doubts(project.lake.read(RECORD_CHECKS, [FLEET]))
    files, statuses, findings = (project.lake.read(t, [FLEET]) for t in (INPUT_FILES, ANALYSIS_STATUS, FINDINGS))
    lines = [f"{counted(files.height, 'file')}: {row_counts(files)}"] if files.height else []
    notable = (pl.col("rows_read") != pl.col("rows_kept")) | pl.col("remarks").is_not_null()
    for index, file in enumerate((shown := files.filter(notable | (files.height <= 8))).iter_rows(named=True)):
        counts = file["status"] if file["rows_read"] is None else row_counts(shown[index])
        lines.append(f"{file['source_file']}: {counts}. {file['remarks'] or ''}".strip())
    if files["rows_rejected"].sum():
        lines.insert(1, "Each rejected row is in lake/rejected_rows, with its reason.")
    _section("Inputs", lines, "input_files", 2 * MOST_LINES)
    farms = project.inputs.register.farms
    behind, warned, skipped = (
        notes(statuses, kinds, farms) for kinds in (("stale", "missing"), ["warning"], ["skipped"])
    )
    for title, first, found in (("Caution", lost_reports(files), behind + warned), ("Not run", [], skipped)):
        lines = [str(note) for note in found if not note.minor]
        plain = [line for line in lines if is_plain(line)]
        rest = f"Notes on the statistical models, which are in the report under Methods: {len(lines) - len(plain)}."
        _section(title, first + plain + [rest] * (plain != lines), "analysis_status")
    told = findings.filter((pl.col("scope") == FLEET) | (len(farms) <= 3))["scope", "finding"].rows()
    told = [(scope, in_brief(text)) for scope, text in told if in_brief(text)]
    _section("Findings", [text if scope == FLEET else f"{scope}: {text}" for scope, text in told], "findings", 30)
    say(f"\nTables: {project.lake.folder}")
    if (report := project.report / "index.html").exists():
        say(f"Report: {report}")
    if held := [reason for _, _, status, reason in project.receipts.get(FLEET, "workbook").statuses if status != "ok"]:
        say(f"{held[0]}", "yellow")
    elif (workbook := project.report / "report.xlsx").exists():
        say(f"Workbook: {workbook}")


def few(names: list[str]) -> str:
    """The first few names, and how many more there are. The library's own would slow `windrel --help`."""
    from windrel.glossary import wording

    return wording.few(names)
