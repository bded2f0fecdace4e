"""The part of `windrel review` that lists a status log's codes, and takes their corrections back."""

from typing import TYPE_CHECKING

from pipelines.cli.app import say

if TYPE_CHECKING:
    from resources.project import Project

WORKBOOK = "review-codes.xlsx"


def review_codes(project: "Project") -> bool:
    """Keep the corrections in the workbook of codes, or else write it anew. False if the project has no codes."""
    from resources.code_corrections import keep_code_corrections
    from resources.files import write_atomically
    from windrel.glossary.wording import counted
    from windrel.scada.code_review import codes_workbook, corrections_in
    from windrel.tables.stops import STATUS_CODES

    path = project.folder / WORKBOOK
    untouched = project.cache / WORKBOOK
    content = path.read_bytes() if path.exists() else None
    if content and (corrections := corrections_in(content, str(path))).height:
        kept = keep_code_corrections(project, corrections)
        say(f"Kept {counted(corrections.height, 'correction')} of codes in {kept}, for `windrel run` to apply.")
        try:
            path.replace(path.with_stem("review-codes-done"))
        except PermissionError:
            say(f"{path} is open in another program. Close and delete it before the next review.")
        return True
    codes = project.lake.read(STATUS_CODES, list(project.inputs.register.slugs.values()))
    if codes.is_empty():
        return False
    if content and not (untouched.exists() and untouched.read_bytes() == content):
        say(f"{path} was edited, but has no corrections in its yellow columns. Delete it to get a new one.", "yellow")
        return True
    content = codes_workbook(codes)
    write_atomically(path, content)
    write_atomically(untouched, content)
    say(f"{path} lists {codes.height:,} status codes, the most hours first. Correct them in its yellow columns.")
    return True
