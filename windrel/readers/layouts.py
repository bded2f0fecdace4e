"""How a sheet is laid out, and what its columns are."""

import re

from windrel.errors import InputError
from windrel.glossary.words import shorten
from windrel.readers.context import FileContext
from windrel.readers.evidence import Evidence
from windrel.readers.header_rows import NotATable
from windrel.readers.headers import Header, find_header, lacking_columns
from windrel.readers.historian import tag_per_row
from windrel.readers.proposals import assignments
from windrel.readers.sheets import Sheet
from windrel.readers.tags import split_tag
from windrel.readers.vocabulary import meanings
from windrel.readers.wide import column_per_turbine

_HEADERS_SHOWN = 40


class OtherTable(NotATable):
    """A table of a maker's export that holds nothing of this kind of input."""


def laid_out(sheet: Sheet, file: FileContext) -> tuple[Sheet, Header]:
    """The sheet with a row for each turbine and time, and its header, which may still lack columns."""
    kind = file.kind
    try:
        header = find_header(sheet, kind, file.options)
    except InputError as error:
        # A header of two rows has each signal once for every turbine.
        if isinstance(error, NotATable) or not (reshaped := _reshaped(sheet, file)):
            raise
        sheet = reshaped
        header = find_header(sheet, kind, file.options)
    else:
        if _may_be_reshaped(header, file):
            sheet = _reshaped(sheet, file) or sheet
            header = find_header(sheet, kind, file.options)
    evidence = Evidence(sheet, header, file)
    evidence.judge()
    if not lacking_columns(header, kind):
        evidence.question_unused()
    return sheet, header


def _may_be_reshaped(header: Header, file: FileContext) -> bool:
    if file.kind.name == "scada" and "power_mean_kw" in header.picks:
        # The farm's total may stand beside its turbines' columns.
        if "turbine" in header.picks or header.vendor or "power_mean_kw" in file.options.columns:
            return False
        tags = filter(None, (split_tag(text, file) for text in header.cells if re.search(r"\d", text)))
        return sum("power_mean_kw" in meanings(file.kind, tag.signal) for tag in tags) > 1
    if file.kind.name == "scada":
        return not ("turbine" in header.picks and header.vendor)
    return file.kind.name == "weather" and bool(lacking_columns(header, file.kind))


def _reshaped(sheet: Sheet, file: FileContext) -> Sheet | None:
    if file.kind.name == "scada":
        return tag_per_row(sheet, file) or column_per_turbine(sheet, file)
    return tag_per_row(sheet, file) if file.kind.name == "weather" else None


def require_columns(header: Header, file: FileContext) -> None:
    """Raise `InputError`, with what was proposed, unless the header has all that its kind of input needs."""
    kind = file.kind
    lacking = lacking_columns(header, kind)
    if file.borrowed and not header.intervals:
        raise OtherTable("it holds no downtime in each interval.")
    proposed = {name for proposal in header.proposals for name in proposal.options.get("columns", {})}
    if "power_mean_kw" in proposed and ("power_mean_kw",) not in lacking:
        lacking.append(("power_mean_kw",))
    if not lacking:
        return
    if header.vendor.get("several_tables") or (file.lends and "power_mean_kw" not in proposed):
        raise OtherTable("it holds no power, speed or wind.")
    headers = [text for text in header.cells if text]
    shown = ", ".join(repr(shorten(text)) for text in headers[:_HEADERS_SHOWN])
    more = f" and {len(headers) - _HEADERS_SHOWN} more" if len(headers) > _HEADERS_SHOWN else ""
    is_table = len(header.picks) > 1 and (kind.time or "rated_power_kw") in header.picks
    raise (InputError if is_table else NotATable)(
        f"no column was found for {'; nor for '.join(' or '.join(group[:4]) for group in lacking)}. "
        f"Row {header.skip} has {shown}{more}. "
        + " ".join([_advice(header, kind.name, lacking[0][0]), *header.warnings])
    )


def _advice(header: Header, kind: str, column: str) -> str:
    if not header.proposals:
        return f'Name it in windrel.toml, under [inputs.{kind}.columns]: {column} = "its header".'
    sentences = []
    for why, options, _ in header.proposals:
        section = f"inputs.{kind}.columns" if "columns" in options else f"inputs.{kind}"
        sentences.append(
            f"{why} If so, set under [{section}]: {', '.join(assignments(options.get('columns', options)))}."
        )
    return f"{' '.join(sentences)} `windrel check --suggest` prints these settings."
