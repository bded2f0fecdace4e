"""A project's inputs as one run sees them, with the faults for which a farm is not run."""

from functools import cached_property
from typing import Any

import polars as pl

from resources.farm_files import PER_FARM, FarmFiles
from resources.input_files import InputFile
from windrel.readers.groups import IS_TOTAL
from windrel.readers.sheets import FILE

# In a file this short, one or two bad rows say little about the rest.
FEW_ROWS = 20
SHARE_AMONG_FEW = 0.5


class Inputs(FarmFiles):
    """The farms' files, and whether each is sound enough for its farm to be run."""

    def _bad_rows(self, file: InputFile, farm: str) -> str | None:
        parsed = self.parsed(file)
        for bad, good, where in (
            (parsed.rejected.get(farm, 0), parsed.rows.get(farm, 0), farm),
            (parsed.rejected.get("", 0), sum(parsed.rows.values()), ""),
        ):
            if self._too_many(bad, good):
                others = sum(parsed.rejected.values()) - bad
                return (
                    f"{file.label}: {bad:,} of {bad + good:,} rows are bad, more than `max_rejected_share` allows"
                    f"{f', not counting {others:,} other rejected rows' if others else ''}. "
                    f"The first is {parsed.first_reason[where]}"
                )
        return None

    def _too_many(self, bad: int, good: int) -> bool:
        limit = self._settings.max_rejected_share
        if bad + good < FEW_ROWS and "max_rejected_share" not in self._settings.model_fields_set:
            limit = SHARE_AMONG_FEW
        return bad > limit * (bad + good)

    def fault(self, file: InputFile, farm: str, wait: bool = True) -> str | None:
        """Why this file fails this farm; None if it does not."""
        parsed = self.parsed(file, wait)
        owner = self.farm_of(file) if file.kind in PER_FARM else None
        if parsed.error:
            return parsed.error if owner in (None, farm) else None
        if file.kind == "power_curves":
            return self._bad_rows(file, "")
        concerned = owner == farm or farm in parsed.rows or farm in parsed.rejected or not (owner or parsed.rows)
        return (self._bad_rows(file, farm) or self._lacks_power(file, farm, wait)) if concerned else None

    def _lacks_power(self, file: InputFile, farm: str, wait: bool) -> str | None:
        """SCADA without power is only of use beside a file that has it, for the same turbines and time."""
        parsed = self.parsed(file)
        turbines = parsed.has_power.get(farm, {})
        if not turbines or any(turbines.values()) or not parsed.span:
            return None
        for other in (self.parsed(other, wait) for other in self.candidates(farm, "scada")):
            overlaps = other.span and other.span[0] <= parsed.span[1] and parsed.span[0] <= other.span[1]
            if overlaps and any(other.has_power.get(farm, {}).get(turbine) for turbine in turbines):
                return None
        return (
            f"{file.label}: no column was found for power_mean_kw, and no other file has the power of its turbines "
            'and time. Add that table, or name the column under [inputs.scada.columns]: power_mean_kw = "its header".'
        )

    def faults(self, farm: str, wait: bool = True) -> list[str]:
        """Everything that fails a farm. Reads each of its files that has not been read."""
        return [fault for faults in self.faults_by_kind(farm, wait).values() for fault in faults]

    def faults_by_kind(self, farm: str, wait: bool = True) -> dict[str, list[str]]:
        """The same, for each kind of input that has any."""
        found: dict[str, list[str]] = {}
        for kind in (*PER_FARM, "power_curves"):
            if faults := [fault for file in self.candidates(farm, kind) if (fault := self.fault(file, farm, wait))]:
                found[kind] = faults
        own = [row for row in self._register_rejects if row[0] is None or self.register.farm_named(row[0]) == farm]
        if self._too_many(len(own), (self.register.of(farm) if own and own[0][0] else self.register.turbines).height):
            found["turbines"] = [f"{own[0][1]}: {len(own)} rows are bad. The first is row {own[0][2]}: {own[0][3]}"]
        return found

    def rejected_rows(self, farm: str, wait: bool = True) -> dict[str, tuple[int, int]]:
        """For each file in which a farm has rejected rows: their number, and that of all its rows there."""
        files = ((f.label, self.parsed(f, wait)) for kind in PER_FARM for f in self.candidates(farm, kind))
        return {n: (p.rejected[farm], p.rejected[farm] + p.rows.get(farm, 0)) for n, p in files if farm in p.rejected}

    @cached_property
    def _register_rejects(self) -> list[tuple[Any, ...]]:
        faulty = self.register_rejections().filter(pl.col("reason") != IS_TOTAL)
        return faulty["farm", FILE, "source_row", "reason"].rows()
