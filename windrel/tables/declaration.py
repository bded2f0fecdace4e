"""What a table is. One declaration drives the writer, the checks, Dagster's metadata and the dictionary."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import polars as pl

from windrel.periods import TIME

Type = Literal["text", "number", "integer", "flag", "time"]
DTYPES: dict[Type, pl.DataType] = {
    "text": pl.String(),
    "number": pl.Float64(),
    "integer": pl.Int64(),
    "flag": pl.Boolean(),
    "time": TIME,
}


class TableError(Exception):
    """A frame does not meet its table's declaration: a fault of windrel's, not of the user's."""


@dataclass(frozen=True)
class Column:
    """A column. A `nullable` one may hold nulls, and may be left out of the frame that is written.

    A `derived` one follows from the row's other columns: no model supplies it, and files of an earlier release gain it.
    """

    name: str
    type: Type
    meaning: str
    unit: str = ""
    nullable: bool = False
    derived: pl.Expr | None = field(default=None, compare=False, repr=False)


FARM = Column("farm", "text", "The farm, as the register names it.")
TURBINE = Column("turbine", "text", "The turbine, as the register names it; unique within its farm.")
CURRENCY = Column("currency", "text", "The currency of the cost; null if nothing names one.", nullable=True)
_LONG = 100_000
_ALTERNATIVES = ("method", "model", "rho", "by")


def is_total(unless: pl.Expr, parts: str) -> Column:
    """The flag of a table that mixes totals with their parts. `unless` picks rows that hold nothing twice."""
    meaning = f"The row counts again what other rows count, so leave it out of a sum. False for {parts}."
    return Column("is_total", "flag", meaning, derived=~unless)


@dataclass(frozen=True)
class Table:
    """A table of the lake.

    `layout` is "fleet" for one file, "farm" for a file per farm, and "yearly" for a file per farm and
    year of the column `time`. Rows are stored in the order of `key`, month by month where there is a
    `time`. An `open` table keeps columns beyond those declared.

    Where `key` is only a row's place, `identity` names the columns that find the row again after another run;
    a `rank` is taken to be of turbines. `alternatives` overrides which columns `choose_one` names.

    A table that `may_be_absent` is newer than the first release. A farm that has not run since then lacks it, and
    stays in the fleet's results all the same.
    """

    name: str
    description: str
    layout: Literal["fleet", "farm", "yearly"]
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    time: str | None = None
    open: bool = False
    identity: tuple[str, ...] = ()
    alternatives: tuple[str, ...] | None = None
    may_be_absent: bool = False

    @property
    def stable_key(self) -> tuple[str, ...]:
        """The columns that identify a row from one run to the next."""
        return self.identity or (("farm", "turbine") if self.key == ("rank",) else self.key)

    @property
    def choose_one(self) -> tuple[str, ...]:
        """The columns whose values are other answers to the same question, and never to be added up."""
        usual = tuple(name for name in self.stable_key if name in _ALTERNATIVES)
        return usual if self.alternatives is None else self.alternatives

    @property
    def per_farm(self) -> bool:
        return self.layout != "fleet"

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: DTYPES[column.type] for column in self.columns})

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    @property
    def derived(self) -> list[pl.Expr]:
        """What works out the derived columns."""
        return [column.derived.alias(column.name) for column in self.columns if column.derived is not None]

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with the declared columns, types and order; raises `TableError` if it is unsound."""
        if frame.is_empty() and not self.open:
            return self.empty()
        lacking = [c.name for c in self.columns if not c.nullable and c.derived is None and c.name not in frame.columns]
        if lacking and frame.height:
            raise TableError(f"{self.name} lacks the columns {lacking}")
        schema = self.schema
        given = frame.schema
        cast = {n: (pl.col(n) if n in given else pl.lit(None)).cast(t) for n, t in schema.items() if given.get(n) != t}
        if cast:
            frame = frame.with_columns(**cast).head(frame.height)
        frame = frame[[*schema, *(name for name in given if self.open and name not in schema)]]
        if self.derived:
            frame = frame.with_columns(self.derived)
        for column, values in zip(self.columns, frame, strict=False):
            if not column.nullable and values.has_nulls():
                raise TableError(f"{self.name}.{column.name} has nulls")
        numbers = [column.name for column in self.columns if column.type == "number"]
        for finite in frame.select(pl.col(numbers).is_finite().all()) if numbers else ():
            if not finite.item():
                raise TableError(f"{self.name}.{finite.name} has values that are not finite")
        return self._ordered(frame)

    @cached_property
    def _is_ascending(self) -> pl.Expr:
        ascending = pl.lit(False)
        for name in reversed(self.key):
            now = pl.col(name)
            before = pl.col(name).shift()
            ascending = (now > before) | (now.eq_missing(before) & ascending)
        return ascending.fill_null(False).slice(1).all()

    def _ordered(self, frame: pl.DataFrame) -> pl.DataFrame:
        # Checking the order costs far less than sorting, and proves the key unique when it holds.
        if frame.select(self._is_ascending).item():
            return frame
        # Long frames sort far faster, and in less memory, by numbers than by their texts.
        keys = frame.select(self.key)
        if frame.height > _LONG:
            keys = keys.select(_as_numbers(values) for values in keys)
        frame = frame[keys.select(pl.arg_sort_by(self.key, maintain_order=True)).to_series()]
        repeats = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in self.key)
        repeated = frame.select(self.key).filter(repeats & (pl.int_range(pl.len()) > 0))
        if repeated.height:
            raise TableError(f"{self.name} repeats the key {repeated.row(0, named=True)}")
        return frame


def _as_numbers(values: pl.Series) -> pl.Series:
    """Texts as numbers that sort alike; other values as they are."""
    return (
        values.cast(pl.Enum(values.drop_nulls().unique().sort())).to_physical() if values.dtype == pl.String else values
    )
