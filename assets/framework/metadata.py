"""What Dagster's UI shows of a table."""

from base64 import b64encode
from pathlib import Path
from typing import Any

import dagster as dg

from windrel.tables import Table


def column_schema(table: Table) -> dg.TableSchema:
    """The declared columns."""
    return dg.TableSchema(
        [
            dg.TableColumn(
                column.name,
                column.type,
                f"{column.meaning} In {column.unit}." if column.unit else column.meaning,
                dg.TableColumnConstraints(nullable=column.nullable),
            )
            for column in table.columns
        ]
    )


def typed(described: dict[str, Any]) -> dict[str, Any]:
    """A table's description, with its place as a path and its first rows as Markdown."""
    types: dict[str, Any] = {"path": dg.MetadataValue.path, "preview": dg.MetadataValue.md}
    return {name: types[name](value) if name in types else value for name, value in described.items()}


def show(document: Path) -> dg.MetadataValue:
    """A picture in place, or the path of a page."""
    if document.suffix != ".png":
        return dg.MetadataValue.path(document)
    return dg.MetadataValue.md(f"![{document.stem}](data:image/png;base64,{b64encode(document.read_bytes()).decode()})")
