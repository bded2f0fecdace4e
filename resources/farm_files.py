"""Which of a project's files belong to which farm of its register, and the rows that they hold."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from resources import digests, source_code
from resources.files import read_json, write_json
from resources.input_files import InputFile, list_files
from resources.parsed import Parsed, ParsedFiles
from windrel.canonical.kinds import KINDS
from windrel.errors import InputError, SettingsError, nearest
from windrel.glossary.words import loose
from windrel.readers.containers import is_document
from windrel.readers.groups import IS_TOTAL
from windrel.readers.merging import Merged, merge_kind, merge_status
from windrel.readers.names import Register
from windrel.readers.reading import FileReader, Survey
from windrel.readers.register import Assembled, assemble
from windrel.readers.sheets import FILE
from windrel.settings.inputs import InputSettings, ReadOptions

PER_FARM = tuple(name for name, kind in KINDS.items() if kind.time)
Numbered = list[tuple[int, InputFile]]
log = logging.getLogger("windrel")


class NotReadYet(Exception):
    """The answer needs a file to be read, and the caller asked not to wait for that."""


class FarmFiles:
    """The files under `folder`, as they were when first listed. Parsed forms are kept under `cache`."""

    def __init__(self, folder: Path, cache: Path, settings: InputSettings) -> None:
        self.folder = folder
        self._cache = cache
        self._settings = settings
        self.store = ParsedFiles(cache / "parsed")
        self._parsed: dict[str, Parsed] = {}
        self._surveys: dict[str, Survey] = {}
        self._signatures: dict[tuple[str, str | None], str] = {}

    @cached_property
    def files(self) -> list[InputFile]:
        """Every file that is not hidden or set to be ignored."""
        return [file for file in self._listed if not self._settings.ignores(file.name)]

    @cached_property
    def _listed(self) -> list[InputFile]:
        return list_files(self.folder, self._cache / "digests")

    def idle_rules(self) -> list[str]:
        """A sentence for each rule of the settings that matches no file."""
        names = [file.name for file in self._listed]
        found = []
        for rule in (rule for rule in self._settings.files if not rule.ignore and not any(map(rule.matches, names))):
            own = [name for name in names if name.startswith(f"{rule.pattern.split('/')[0]}/")]
            hint = nearest(rule.pattern, own) if own else ""
            found.append(f"The rule for '{rule.match}' matches no file, so it is not applied. {hint}".strip())
        return found

    @cached_property
    def borrowed(self) -> list[InputFile]:
        """The SCADA files that stand in for a status log: those with downtime, in farms that have no log."""
        logs = (file for file in self.of_kind("status") if not is_document(file.name) and not self.why_unused(file))
        logged = {None if self._names_farms(file) else self.farm_of(file) for file in logs}
        return [
            replace(file, borrowed=True)
            for file in self.of_kind("scada")
            if self.survey(file).has_downtime
            and not self.why_unused(file)
            and not (logged & {None, self.farm_of(file)} if self.farm_of(file) else logged)
        ]

    def of_kind(self, kind: str) -> list[InputFile]:
        """The files of one kind, in the order of their names."""
        return self._by_kind.get(kind, [])

    @cached_property
    def _by_kind(self) -> dict[str, list[InputFile]]:
        return {kind: [file for file in self.files if file.name.startswith(f"{kind}/")] for kind in KINDS}

    @cached_property
    def assembled(self) -> Assembled:
        """The register with its duplicates and contradictions. Raises if it has no usable turbine."""
        files = [file for file in self.of_kind("turbines") if not is_document(file.name)]
        if not files:
            raise SettingsError(
                f"There is no register in {self.folder / 'turbines'}. Put a file there with the columns farm, "
                "turbine and rated_power_kw; `windrel init` writes a template."
            )
        rows = {f.label: list(self.store.rows(self.parsed(f), "")) for f in files}
        folders = {file.folder for file in self.files if file.kind in PER_FARM and file.folder}
        only = min(folders) if len(set(map(loose, folders))) == 1 and len(files) == 1 else None
        assembled = assemble({n: pl.concat(parts, how="diagonal") for n, parts in rows.items() if parts}, only, folders)
        if not assembled.register.farms:
            reasons = [self._why_no_turbines(file) for file in files]
            reasons += [
                f"{name}, row {row}: {why}"
                for name, row, why in assembled.rejected[FILE, "source_row", "reason"].rows()
            ]
            empty = f"{files[0].label} lists no turbine. Add a row for each."
            raise InputError("\n".join(filter(None, reasons[:5])) or empty)
        return assembled

    @property
    def register(self) -> Register:
        return self.assembled.register

    def register_faults(self) -> list[str]:
        """What keeps whole farms out of the register. While there is any, no farm counts as removed."""
        faults = [why for file in self.of_kind("turbines") if (why := self._why_no_turbines(file))]
        rejected = self.register_rejections().filter(pl.col("reason") != IS_TOTAL)
        for farm, name, row, reason in rejected.unique("farm", keep="first", maintain_order=True)[
            "farm", FILE, "source_row", "reason"
        ].rows():
            if farm and self.register.farm_named(farm) is None:
                faults.append(f"{name}: no turbine of {farm} is usable. Row {row}: {reason}")
        return faults

    def _why_no_turbines(self, file: InputFile) -> str | None:
        parsed = self.parsed(file)
        if parsed.rejected and not parsed.rows:
            return f"{file.label}: every row is bad. The first is {next(iter(parsed.first_reason.values()))}"
        return parsed.error

    def register_rejections(self) -> pl.DataFrame:
        """The register's rejected rows."""
        read = (
            self.store.rejected(self.parsed(f)).with_columns(source_file=pl.lit(f.label))
            for f in self.of_kind("turbines")
        )
        return pl.concat([*read, self.assembled.rejected], how="diagonal")

    def farm_of(self, file: InputFile) -> str | None:
        """The farm whose folder holds the file."""
        return self.register.farm_named(file.folder) if file.folder else None

    def why_unused(self, file: InputFile) -> str | None:
        """Why no farm reads this file; None if one does."""
        if file.kind not in KINDS or "/" not in file.name:
            return f"It is in no folder that windrel reads. {nearest(file.kind, KINDS)}"
        if file.kind == "power_curves":
            models = self.register.turbines["model"].drop_nulls().unique(maintain_order=True)
            if _model(file) not in map(loose, models):
                hint = nearest(Path(file.name).stem, models) if len(models) else "The register has no model column."
                return f"Its name is no turbine's model. {hint}"
        elif file.kind in PER_FARM and file.folder and not self.farm_of(file) and not self._names_farms(file):
            return f"Its folder '{file.folder}' is no farm of the register. {nearest(file.folder, self.register.farms)}"
        return None

    def survey(self, file: InputFile) -> Survey:
        """What a farm file's headers say. It is remembered until the file or its settings change."""
        if file.name not in self._surveys:
            file = replace(file, borrowed=False) if file.borrowed else file
            note = self._cache / "headers" / f"{digests.of_value(file.name)}.json"
            key = self._key(file, None)
            known = read_json(note)
            if not known or known["key"] != key:
                known = {"key": key, "survey": FileReader(file.path, file.name, self._options(file)).survey()}
                write_json(note, known)
            self._surveys[file.name] = Survey(*known["survey"])
        return self._surveys[file.name]

    def _names_farms(self, file: InputFile) -> bool:
        return self.survey(file).names_farms

    def candidates(self, farm: str, kind: str) -> list[InputFile]:
        """The files that may hold rows for a farm."""
        if kind == "power_curves":
            models = set(map(loose, self.register.of(farm)["model"].drop_nulls().unique()))
            return [file for file in self.of_kind(kind) if _model(file) in models]
        own, shared = self._routes[kind]
        return [file for _, file in sorted([*own.get(farm, ()), *shared], key=lambda pair: pair[0])]

    @cached_property
    def _routes(self) -> dict[str, tuple[dict[str | None, Numbered], Numbered]]:
        """For each kind, the files that only one farm reads, and those that may hold rows of any."""
        routes: dict[str, tuple[dict[str | None, Numbered], Numbered]] = {kind: ({}, []) for kind in PER_FARM}
        for kind, (own, shared) in routes.items():
            for number, file in enumerate(self.of_kind(kind) + (self.borrowed if kind == "status" else [])):
                is_shared = file.folder is None or self._names_farms(file)
                (shared if is_shared else own.setdefault(self.farm_of(file), [])).append((number, file))
        return routes

    def _options(self, file: InputFile) -> ReadOptions:
        options = self._settings.options(file.name)
        if not file.borrowed:
            return options
        shared = {"farm": "farm", "turbine": "turbine", "time": "start"}
        columns = {shared[name]: mapped for name, mapped in options.columns.items() if name in shared}
        return options.model_copy(update={"columns": columns})

    def _reader(self, file: InputFile) -> FileReader:
        reader = FileReader(file.path, file.name, self._options(file), borrowed=file.borrowed)
        if file.kind in PER_FARM:
            reader.register = self.register
            reader.farm = self.farm_of(file)
            reader.lends = file.kind == "scada" and self.survey(file).has_downtime
        return reader

    def _key(self, file: InputFile, register: Any) -> str:
        options = self._options(file).model_dump()
        return digests.of_value(
            [file.label, file.digest, options, source_code.of_modules("resources.parsed"), register]
        )

    def _signature(self, kind: str, farm: str | None) -> str:
        """What reading this kind takes from the register, for one farm or for all."""
        if (kind, farm) not in self._signatures:
            used = {
                "reports": ["commissioned", "decommissioned"],
                "scada": ["rated_power_kw"],
                "era5": ["latitude", "longitude"],
            }
            turbines = self.register.of(farm) if farm else self.register.turbines
            aliases = self.register.aliases[farm] if farm else self.register.aliases
            frame = digests.of_frame(turbines.select("farm", "turbine", *used.get(kind, [])))
            self._signatures[kind, farm] = digests.of_value([frame, aliases])
        return self._signatures[kind, farm]

    def key(self, file: InputFile) -> str:
        """Identifies a reading of the file: its content, its options, the readers' code and the register."""
        if file.kind not in PER_FARM:
            return self._key(file, None)
        owner = self.farm_of(file)
        return self._key(file, [owner, self._signature(file.kind, None if self._names_farms(file) else owner)])

    def parsed(self, file: InputFile, wait: bool = True) -> Parsed:
        """The file in parsed form. If it has to be read first, raises `NotReadYet` unless told to `wait`."""
        if file.label not in self._parsed:
            parsed = self.store.find(key := self.key(file))
            if parsed is None and not wait:
                raise NotReadYet(file.label)
            if parsed is None:
                log.info("reading %s", file.label)
                parsed = self.store.add(key, self._reader(file))
            self._parsed[file.label] = parsed
        return self._parsed[file.label]

    def content(self, farm: str, kind: str, wait: bool = True) -> dict[str, list[tuple[str, Sequence[str]]]]:
        """For each month ("" outside SCADA), the files with rows for the farm and the digests of those rows."""
        months: dict[str, list[tuple[str, Sequence[str]]]] = {}
        for file in self.candidates(farm, kind):
            for month, pieces in self.parsed(file, wait).pieces.get(farm if kind in PER_FARM else "", {}).items():
                months.setdefault(month, []).append((file.name, [digest for _, _, digest in pieces]))
        return dict(sorted(months.items()))

    def last_saved(self, farm: str, kind: str, wait: bool = True) -> datetime | None:
        """When the newest file with rows of this kind for the farm was written; None if that cannot be told."""
        times = []
        for file in self.candidates(farm, kind):
            if farm in (parsed := self.parsed(file, wait)).rows:
                saved = datetime.fromtimestamp(file.path.stat().st_mtime, UTC)
                # Some archives give their files a fixed time, long before any of their rows.
                if saved < datetime.fromisoformat(parsed.span[1]) - timedelta(days=1):
                    return None
                times.append(saved)
        return max(times, default=None)

    def rows(self, farm: str, kind: str, month: str = "") -> Merged | None:
        """A farm's rows of one kind, each once; None if it has none. SCADA comes a month at a time."""
        files = [file for file in self.candidates(farm, kind) if month in self.parsed(file).pieces.get(farm, {})]
        if not files:
            return None
        pieces = (
            piece.with_columns(pl.lit(file.label).alias(FILE))
            for file in files
            for piece in self.store.rows(self.parsed(file), farm, month)
        )
        return (
            merge_status(pieces)
            if kind == "status"
            else merge_kind(KINDS[kind], pl.concat(pieces, how="diagonal_relaxed", rechunk=True))
        )

    def power_curves(self, farm: str) -> dict[str, pl.DataFrame]:
        """The user's curves for a farm's turbines, by the register's model name."""
        pieces = {_model(f): list(self.store.rows(self.parsed(f), "")) for f in self.candidates(farm, "power_curves")}
        return {
            model: pl.concat(piece.select("wind_ms", "power_kw") for piece in pieces[loose(model)])
            for model in self.register.of(farm)["model"].drop_nulls().unique(maintain_order=True)
            if pieces.get(loose(model))
        }

    def tidy(self) -> None:
        """Drop the parsed forms of files that are gone or have changed."""
        self.store.keep_only({self.key(file) for file in self.files + self.borrowed if not self.why_unused(file)})


def _model(file: InputFile) -> str:
    name = file.name.rsplit("/", 1)[-1].removesuffix(".gz").removesuffix(".zip")
    return loose(name.rsplit(".", 1)[0])
