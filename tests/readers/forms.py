"""Save a table in the forms that exports take, with the standard library and other projects' writers."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt
from hypothesis import strategies as st

_GERMAN = ["Januar", "Feb.", "März", "April", "Mai", "Juni", "Juli", "Aug.", "Sept.", "Oktober", "Nov.", "Dezember"]
_SPANISH = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]
DATES = {
    "iso": lambda t: t.isoformat(" "),
    "zulu": lambda t: f"{t.isoformat()}.000Z",
    "offset": lambda t: t.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=-3.5))).isoformat(),
    "day-first": lambda t: f"{t:%d/%m/%Y %H:%M}",
    "dotted": lambda t: f"{t.day}.{t.month}.{t:%y} {t.hour}:{t:%M:%S}",
    "month-first": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M} {'PM' if t.hour > 11 else 'AM'}",
    "english": lambda t: f"{t:%b} {t.day}, {t:%Y %H:%M}",
    "german": lambda t: f"{t.day}. {_GERMAN[t.month - 1]} {t:%Y %H:%M}",
    "spanish": lambda t: f"{t:%d}-{_SPANISH[t.month - 1]}-{t:%Y %H:%M}",
    "compact": lambda t: f"{t:%Y%m%d%H%M%S}",
    "serial": lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1),
}


@dataclass(frozen=True)
class Form:
    container: str = "csv"
    packing: str = ""
    encoding: str = "utf-8"
    separator: str = ","
    line_end: str = "\n"
    preamble: str = ""
    decimal: str = "."
    thousands: bool = False
    dates: str = "iso"
    missing: str = ""
    padded: bool = False
    quote_all: bool = False
    upper: bool = False

    def save(self, header, rows):
        """The file's name and content."""
        header = [name.upper().replace("_", " ") if self.upper else name for name in header]
        content = getattr(self, f"_{self.container}")(header, rows)
        name = f"export.{self.container}"
        if self.packing == "gz":
            return f"{name}.gz", gzip.compress(content)
        if self.packing == "zip":
            with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("__MACOSX/._export", b"\0\1\2")
                archive.writestr(f"folder/{name}", content)
            return "export.zip", buffer.getvalue()
        return name, content

    def _text(self, value):
        if isinstance(value, datetime):
            written = DATES[self.dates](value)
            return written if isinstance(written, str) else f"{written:.8f}".replace(".", self.decimal)
        if isinstance(value, float):
            written = f"{value:,.2f}" if self.thousands else f"{value:.2f}"
            return written.translate(str.maketrans(".,", ",.")) if self.decimal == "," else written
        return self.missing if value is None else value

    def _above(self):
        return {"title": [["Monthly export"], [], ["Made on", "2024-01-31"]], "hash": [["# export"], ["#"]]}.get(
            self.preamble, []
        )

    def _csv(self, header, rows):
        text, pad = io.StringIO(), ["", ""] * self.padded
        text.write(f"sep={self.separator}{self.line_end}" if self.preamble == "sep" else "")
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        writer = csv.writer(text, delimiter=self.separator, lineterminator="\n", quoting=quoting)
        writer.writerows([*self._above(), header + pad])
        for row in rows:
            writer.writerows([[*map(self._text, row), *pad], *[[], [""] * len(header + pad)] * self.padded])
        return text.getvalue().replace("\n", self.line_end).encode(self.encoding)

    def _sheets(self, header, rows):
        half = len(rows) // 2
        return {
            "Notes": [["Exported for the annual review"]],
            "First": [*self._above(), header, *rows[:half]],
            "Second": [header, *[[]] * self.padded, *rows[half:]],
        }

    def _xlsx(self, header, rows):
        book = openpyxl.Workbook()
        for name, cells in self._sheets(header, rows).items():
            sheet = book.create_sheet(name)
            for row in cells:
                sheet.append(row)
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    def _xls(self, header, rows):
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
        for name, cells in self._sheets(header, rows).items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(cells):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, *[dated] * isinstance(value, datetime))
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    def _parquet(self, header, rows):
        pq.write_table(pa.table(list(map(list, zip(*rows, strict=True))), names=header), buffer := io.BytesIO())
        return buffer.getvalue()


forms = st.builds(
    Form,
    container=st.sampled_from(["csv"] * 5 + ["xlsx", "xls", "parquet"]),
    packing=st.sampled_from(["", "gz", "zip"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    preamble=st.sampled_from(["", "sep", "title", "hash"]),
    decimal=st.sampled_from(".,"),
    thousands=st.booleans(),
    dates=st.sampled_from(list(DATES)),
    missing=st.sampled_from(["", "NaN", "-", "#N/A"]),
    padded=st.booleans(),
    quote_all=st.booleans(),
    upper=st.booleans(),
)
