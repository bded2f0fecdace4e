"""CSV and its kin. Regular blocks go through polars; any other is read line by line, strictly."""

import csv
import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from windrel.canonical import limits
from windrel.errors import InputError
from windrel.glossary.words import shorten
from windrel.readers.encodings import TextFile
from windrel.readers.sheets import CONTENT, PROBLEM, ROW, Request, cell
from windrel.readers.source import Source
from windrel.settings.inputs import ReadOptions

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
BLOCK_BYTES = 12 * 2**20
_QUOTE = "A quotation mark is opened and not closed properly. Put the cell in quotes and double those within."
Record = tuple[list[str] | None, int]


class Delimited:
    """A delimited text file as a sheet. `separators` lists those that it may have, likeliest first."""

    def __init__(self, source: Source, encoding: str | None, separator: str | None) -> None:
        self.part = source.part
        self.name: str | None = None
        self._file = TextFile(source, encoding)
        blocks = self._file.blocks(2**18)
        start = next(blocks, b"") + next(blocks, b"")
        self._lines = _lines(start)[: limits.HEAD_ROWS * 5]
        stated = re.fullmatch(r'"?sep=(.)"?[,;\s]*', self._lines[0], re.IGNORECASE) if self._lines else None
        counts = {mark: start.count(mark.encode()) for mark in SEPARATORS}
        likeliest = sorted((mark for mark in counts if counts[mark]), key=lambda mark: -counts[mark])
        self.separators = [stated[1]] if stated else [separator] if separator else likeliest or [","]
        self.use(self.separators[0])

    def use(self, separator: str) -> None:
        """Split rows at this separator from now on."""
        self.separator: str | None = separator
        records, _ = _records(self._lines, separator, final=True)
        self.head = [cells or [] for cells, _ in records[: limits.HEAD_ROWS]]
        self._head_lines = [first for _, first in records] + [len(self._lines)]

    def describe(self) -> str:
        separator = str(self.separator)
        return f"text in {self._file.encoding}, separated by {SEPARATORS.get(separator, repr(separator))}"

    def warnings(self) -> list[str]:
        """Doubts about the encoding, once the file has been read."""
        if self._file.recognised:
            return [f"It is not UTF-8, and reads as {self._file.encoding}. If its text is garbled, set `encoding`."]
        if self._file.doubt is None:
            return []
        advice = 'If that is garbled, save the file as UTF-8, or set `encoding`, such as "cp1250".'
        return [f"It is not UTF-8, and as Windows-1252 it has '{shorten(self._file.doubt)}'. {advice}"]

    def chunks(self, request: Request) -> Iterator[pl.DataFrame]:
        skip = self._head_lines[request.skip]
        row = request.skip + 1
        rest = b""
        for block in self._file.blocks(2**19 if request.small else BLOCK_BYTES):
            start = 0
            while skip and start < len(block):
                start = block.find(b"\n", start) + 1 or len(block)
                skip = skip - 1
            block = rest + block[start:] if rest or start else block
            if not block:
                continue
            chunk = self._regular(block, request, row)
            rest = b""
            if chunk is None:
                chunk, rest = self._strict(block, request, row, final=not block.endswith(b"\n"))
            row += chunk.height
            yield chunk
        if rest:
            yield self._strict(rest, request, row, final=True)[0]

    def _regular(self, block: bytes, request: Request, row: int) -> pl.DataFrame | None:
        """The block through polars, if each line is one row with as many cells as the header."""
        separator = str(self.separator).encode()
        if len(separator) > 1 or not _is_regular(block, separator[0], request.width):
            return None
        for numeric in (True, False) if any(request.columns.values()) else (False,):
            types = (pl.Float64 if numeric and request.columns.get(i) else pl.String for i in range(request.width))
            try:
                chunk = pl.read_csv(
                    block,
                    has_header=False,
                    separator=separator.decode(),
                    schema={cell(index): type for index, type in enumerate(types)},
                    columns=sorted(request.columns),
                )
            except pl.exceptions.PolarsError:
                continue
            return chunk.rechunk().with_columns(pl.int_range(row, row + pl.len(), dtype=pl.Int64).alias(ROW))
        return None

    def _strict(self, block: bytes, request: Request, row: int, final: bool) -> tuple[pl.DataFrame, bytes]:
        lines = _lines(block)
        width = request.width
        records, used = _records(lines, str(self.separator), final)
        columns: dict[int, list[str | None]] = {index: [] for index in request.columns}
        problems: list[str | None] = []
        for cells, first in records:
            problem = None
            if cells is None:
                problem = _QUOTE
                cells = lines[first].rstrip("\n").split(str(self.separator))
            elif lines[first].startswith("#") and len(cells) != width:
                cells = []
            elif len(cells) > width and any(text.strip() for text in cells[width:]):
                problem = f"The row has {len(cells)} cells and the header {width}. Quote cells that hold the separator."
            elif len(cells) < (request.needed if lines[first].endswith("\n") else width):
                problem = f"The row has {len(cells)} cells and the header {width}, as if cut short. Export it again."
            if not any(text.strip() for text in cells):
                problem = None
            problems.append(problem)
            for index, values in columns.items():
                values.append(cells[index] or None if index < len(cells) else None)
        content = [
            problem and lines[first][:1000].rstrip() for problem, (_, first) in zip(problems, records, strict=True)
        ]
        data = {cell(index): values for index, values in columns.items()} | {
            PROBLEM: problems,
            CONTENT: content,
        }
        chunk = pl.DataFrame(data, schema=dict.fromkeys(data, pl.String))
        chunk = chunk.with_columns(pl.int_range(row, row + pl.len(), dtype=pl.Int64).alias(ROW))
        return chunk, "".join(lines[used:]).encode()


def text_sheets(source: Source, options: ReadOptions, warnings: list[str]) -> list[Delimited]:
    """The one table of a text file."""
    return [Delimited(source, options.encoding, options.separator)]


def _lines(block: bytes) -> list[str]:
    return [line.decode() for line in block.splitlines(keepends=True)]


def _is_regular(block: bytes, separator: int, width: int) -> bool:
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(data == 10)
    if not block.endswith(b"\n"):
        ends = np.append(ends, len(data))
    if np.diff(ends, prepend=0).max() > limits.MAX_CELL_CHARACTERS:
        return False
    if b'"' not in block:
        expected = (width - 1) * np.arange(1, len(ends) + 1)
        return width > 1 and np.array_equal(_counts_before(data == separator, ends), expected)
    quotes = np.flatnonzero(data == 34)
    if (np.searchsorted(quotes, ends) % 2).any():
        return False
    padded = np.concatenate(([10], data, [10]), dtype=np.uint8, casting="unsafe")
    beside = np.concatenate((padded[quotes[0::2]], padded[quotes[1::2] + 2]))
    marks = np.flatnonzero(data == separator)
    marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    return bool(
        np.isin(beside, (10, 34, separator)).all()
        and len(marks) == len(ends) * (width - 1)
        and _in_step(marks, ends, width)
    )


def _counts_before(flags: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How many flags are set before each place. They are counted 64 at a time, as the bits of a word."""
    bits = np.packbits(flags, bitorder="little")
    words = np.pad(bits, (0, 8 - len(bits) % 8)).view("<u8")
    before_word = np.r_[0, np.cumsum(np.bitwise_count(words), dtype=np.int64)]
    word = places >> 6
    bit = (places & 63).astype(np.uint64)
    return np.asarray(before_word[word] + np.bitwise_count(words[word] & ((np.uint64(1) << bit) - np.uint64(1))))


def _in_step(marks: np.ndarray, ends: np.ndarray, width: int) -> bool:
    """Whether each line's last separator lies before its end, and the next line's first after it."""
    step = width - 1
    return step > 0 and bool((marks[step - 1 :: step] < ends).all() and (marks[step::step] > ends[:-1]).all())


def _records(lines: list[str], separator: str, final: bool) -> tuple[list[Record], int]:
    """Each record's cells and first line, and the lines used. A line with a stray quote has no cells."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_CELL_CHARACTERS))
    records: list[Record] = []
    at = 0
    while at < len(lines):
        origin = at
        reader = csv.reader((lines[n] for n in range(origin, len(lines))), delimiter=separator, strict=True)
        try:
            for cells in reader:
                if origin + reader.line_num > at + 1 and _swallows_rows(cells, separator):
                    raise csv.Error
                records.append((cells, at))
                at = origin + reader.line_num
        except csv.Error as error:
            if "end of data" in str(error) and not final:
                break
            if "field limit" in str(error) and len(lines[at]) > limits.MAX_CELL_CHARACTERS:
                raise InputError(
                    f"it has a cell of more than {limits.MAX_CELL_CHARACTERS:,} characters, "
                    f"in the line that begins {lines[at][:40]!r}. Shorten that cell."
                ) from None
            records.append((_lenient(lines[at], separator), at))
            at += 1
    return records, at


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether two stray quotes have joined rows: a line within a cell then looks like a whole row."""
    inner = (line for text in cells if "\n" in text for line in text.split("\n")[1:])
    return len(cells) > 2 and any(
        line.count(separator) >= len(cells) - 1 and re.search(r"\d[-./]\d\d?[-./]\d", line) for line in inner
    )


def _lenient(line: str, separator: str) -> list[str] | None:
    """The cells of a line whose quotes pair up within each cell, as in `"Big" bang`."""
    cells = line.rstrip("\n").split(separator)
    return cells if all(text.count('"') % 2 == 0 for text in cells) else None
