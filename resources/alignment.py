"""Keep each table's folder readable as one table.

BI tools take a folder's schema from its first file, and refuse a folder that has none. A farm that failed, or was not
run, still has the columns of an earlier release or register, and a table that no farm has rows of may have no file.
"""

import json
import shutil
from pathlib import Path
from typing import Any

import polars as pl

from resources import digests
from resources.files import flush
from resources.lake import FLEET, FOOTER_KEY, Lake
from resources.writing import move, parquet_writer
from windrel.tables import Table, all_tables
from windrel.tables.register import REGISTER


def align(lake: Lake, register: pl.DataFrame) -> None:
    """Give the farms' files today's columns, and a table without any file an empty one."""
    further = {name: type for name, type in register.schema.items() if name not in REGISTER.schema}
    slugs = sorted(lake.slugs())
    for table in (table for table in all_tables().values() if table.per_farm):
        schema = pl.Schema({**table.schema, **(further if table.open else {})})
        files = [(slug, path) for slug in slugs for path in lake.files(table, slug)]
        for slug, path in files:
            if _differs(path, schema):
                with lake.locked(slug) as staging:
                    if _differs(path, schema):  # a run of that farm may just have replaced it
                        _rewrite(table, path, schema, staging / "aligned.tmp")
        empty = lake.folder / table.name / FLEET / "empty.parquet"  # no farm's folder has that name
        if files:
            shutil.rmtree(empty.parent, ignore_errors=True)
        elif _schema(empty) != schema:
            _replace(empty, pl.DataFrame(schema=schema), {"table": table.name, "parts": {}}, lake.folder / ".empty.tmp")


def _differs(path: Path, schema: pl.Schema) -> bool:
    """A damaged file is left for its farm's next run to replace."""
    return _schema(path) not in (schema, None)


def _schema(path: Path) -> pl.Schema | None:
    try:
        with path.open("rb") as stream:
            return pl.Schema(pl.read_parquet_schema(stream))
    except (OSError, pl.exceptions.PolarsError):
        return None


def _rewrite(table: Table, path: Path, schema: pl.Schema, draft: Path) -> None:
    with path.open("rb") as stream:
        footer = json.loads(pl.read_parquet_metadata(stream).get(FOOTER_KEY, "{}"))
    with path.open("rb") as stream:
        old = pl.read_parquet(stream)
    columns = ((pl.col(n) if n in old else pl.lit(None)).cast(t, strict=False).alias(n) for n, t in schema.items())
    rows = old.select(columns).head(old.height).with_columns(table.derived)
    # With other digests the farm cannot pass for current, even if the register is changed back.
    parts = {month: (digests.of_value(digest), count) for month, (digest, count) in footer.get("parts", {}).items()}
    _replace(path, rows, footer | {"parts": parts}, draft)


def _replace(path: Path, rows: pl.DataFrame, footer: dict[str, Any], draft: Path) -> None:
    with parquet_writer(draft, rows) as writer:
        writer.write_table(rows.to_arrow())
        writer.add_key_value_metadata({FOOTER_KEY: json.dumps(footer)})
    flush(draft)
    path.parent.mkdir(parents=True, exist_ok=True)
    move(draft, path)
