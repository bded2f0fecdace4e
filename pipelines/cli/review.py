"""`windrel review`: unsure reports out to Excel, and corrections back in."""

import re
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.app import Folder, app, say
from pipelines.cli.review_codes import review_codes
from windrel.errors import SettingsError

if TYPE_CHECKING:
    from resources.project import Project

WORKBOOK = "review.xlsx"
_MOST_ROWS = 1_000_000


@app.command()
def review(
    folder: Folder,
    read: Annotated[Path | None, typer.Option(help="Read the corrections in this copy of the workbook.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="List every report, not only the unsure ones.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=_MOST_ROWS, help="The most reports to list.")] = 20_000,
    sample: Annotated[int, typer.Option(min=0, help="How many reports to check at random, in all.")] = 50,
) -> None:
    """Write unsure reports to DIR/review.xlsx, and a log's codes to DIR/review-codes.xlsx.

    Correct them in Excel, then call this again to keep the corrections.
    """
    from resources.files import write_atomically
    from resources.project import Project

    project = Project(folder)
    path = project.folder / WORKBOOK
    if read is not None and not read.is_file():
        raise SettingsError(f"There is no workbook at {read}.")
    source = read or path
    has_codes = read is None and review_codes(project)
    if source.exists() and _keep_corrections(project, source):
        if source.resolve() == path.resolve():
            _set_aside(project, path)
    elif read is not None:
        say(f"{read} holds no corrections. They go in its yellow columns.")
    elif not has_codes or project.inputs.of_kind("reports"):
        content, listed, total = _workbook(project, everything, limit, sample)
        if total:
            _keep_if_edited(path, untouched := project.cache / WORKBOOK)
            write_atomically(path, content)
            write_atomically(untouched, content)
            say(f"{path} lists {listed:,} of {total:,} reports. Fill in its yellow columns, save, and call this again.")
        else:
            say("No report awaits review. `--all` lists every report.")


def _workbook(project: "Project", everything: bool, limit: int, sample: int) -> tuple[bytes, int, int]:
    from resources.lake import FLEET
    from windrel.classify.review import to_check
    from windrel.classify.workbook import review_workbook, with_sample
    from windrel.tables.classification import REVIEW_QUEUE
    from windrel.tables.reports import CLASSIFIED_REPORTS

    if not project.lake.digest(REVIEW_QUEUE, FLEET):
        raise SettingsError("No report has been classified yet. Call `windrel run` first.")
    classified = project.lake.read(CLASSIFIED_REPORTS, list(project.inputs.register.slugs.values()))
    if everything:
        reports = classified.drop("review")
    else:
        unread = classified.select("farm", "report_key", "unread")
        queue = project.lake.read(REVIEW_QUEUE, [FLEET])
        queue = queue.join(unread, on=["farm", "report_key"], how="left", maintain_order="left")
        reports = with_sample(queue, to_check(classified, sample), project.settings.failures.definition)
    return review_workbook(reports.head(limit)), min(limit, reports.height), reports.height


def _keep_corrections(project: "Project", path: Path) -> bool:
    """Store a workbook's corrections as a new input file, after all earlier ones. False if it has none."""
    from resources.files import write_atomically
    from windrel.classify.workbook import corrections_workbook, read_corrections
    from windrel.glossary.wording import counted

    corrections = read_corrections(path)
    if corrections.is_empty():
        return False
    folder = project.folder / "inputs" / "corrections"
    numbers = (re.fullmatch(r"review-(\d+)", kept.stem) for kept in folder.glob("review-*"))
    kept = folder / f"review-{1 + max((int(number[1]) for number in numbers if number), default=0):04d}.xlsx"
    write_atomically(kept, corrections_workbook(corrections))
    typed = corrections["review"].null_count()
    say(f"Kept {counted(typed, 'correction')} in {kept}, for `windrel run` to apply.")
    if left := corrections["source_row"].n_unique() - typed:
        say(f"{left:,} rows above the last that you filled in were left as they are, and count as right.")
    return True


def _keep_if_edited(path: Path, untouched: Path) -> None:
    """A workbook without corrections may still hold notes, or corrections in the wrong columns."""
    if path.exists() and not (untouched.exists() and path.read_bytes() == untouched.read_bytes()):
        kept = next(name for number in count(1) if not (name := path.with_stem(f"review-edited-{number}")).exists())
        kept.write_bytes(path.read_bytes())
        say(f"{path} was edited, but has no corrections in its yellow columns. It is kept as {kept}.", "yellow")


def _set_aside(project: "Project", path: Path) -> None:
    """Make room for the next workbook, without losing any notes that were made in this one."""
    try:
        path.replace(done := project.folder / "review-done.xlsx")
    except PermissionError:
        say(f"{path} is open in another program. Close and delete it before the next review.")
    else:
        say(f"The workbook is now {done}.")
