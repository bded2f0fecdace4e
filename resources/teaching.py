"""What a project has for teaching the classifier: further vocabularies, and coded and corrected reports."""

from dataclasses import dataclass

import polars as pl

from resources import digests
from resources.project import Project
from windrel.classify.corrections import matched
from windrel.errors import InputError

_EVIDENCE = ["turbine", "start", "report_key", "text", "component", "zeus"]
_CODES = ("component", "zeus")
_MOST_FARMS_REMEMBERED = 2000


@dataclass(frozen=True)
class Lessons:
    """A farm's reports that carry a code or a correction, and those corrections.

    `lacks` are the columns of codes that some report of the farm leaves empty.
    """

    reports: pl.DataFrame
    corrections: pl.DataFrame | None
    lacks: tuple[str, ...]

    def on(self, columns: tuple[str, ...]) -> pl.DataFrame:
        """The reports that have a code in one of these columns, or a correction."""
        return self.reports.filter(pl.any_horizontal("corrected", *(pl.col(name).is_not_null() for name in columns)))


_remembered: dict[str, Lessons | None] = {}


def vocabularies(project: Project) -> dict[str, bytes]:
    """The user's vocabularies, by their path in the project."""
    paths = sorted((project.folder / "vocabularies").glob("[!.]*.toml"))
    return {f"vocabularies/{path.name}": path.read_bytes() for path in paths if path.is_file()}


def from_other_farms(project: Project, farm: str) -> list[tuple[pl.DataFrame, pl.DataFrame | None]]:
    """The other farms' reports that can teach what this farm's leave uncoded, each with their corrections.

    They come from the inputs and not from the lake, so that the order in which farms run makes no difference.
    """
    own = _lessons(project, farm) if project.settings.classify.learn_from == "fleet" else None
    if own is None or not own.lacks:
        return []
    others = (_lessons(project, other) for other in project.inputs.register.farms if other != farm)
    found = ((lessons.on(own.lacks), lessons.corrections) for lessons in others if lessons and lessons.reports.height)
    return [(reports, corrections) for reports, corrections in found if reports.height]


def _lessons(project: Project, farm: str) -> Lessons | None:
    key = digests.of_value([project.inputs.content(farm, kind) for kind in ("reports", "corrections")])
    if key not in _remembered:
        if len(_remembered) >= _MOST_FARMS_REMEMBERED:
            _remembered.clear()
        _remembered[key] = _read_lessons(project, farm)
    return _remembered[key]


def _read_lessons(project: Project, farm: str) -> Lessons | None:
    if _has_nothing_to_teach(project, farm):
        return Lessons(pl.DataFrame(), None, _CODES)
    merged, corrected = (project.inputs.rows(farm, kind) for kind in ("reports", "corrections"))
    if merged is None:
        return None
    reports = merged.rows.select(_EVIDENCE).sort("turbine", "start", "report_key")
    try:
        corrections = matched(reports, corrected.rows).drop("^source_.*$") if corrected else None
    except InputError:  # it stops its own farm, and must stop no other
        corrections = None
    keys = [] if corrections is None else corrections["report_key"].drop_nulls().to_list()
    reports = reports.with_columns(corrected=pl.col("report_key").is_in(keys))
    everything = Lessons(reports.drop_nulls("text"), corrections, ())
    lacks = tuple(name for name in _CODES if reports[name].has_nulls())
    return Lessons(everything.on(_CODES), corrections, lacks)


def _has_nothing_to_teach(project: Project, farm: str) -> bool:
    """Whether it has reports, no corrections, no codes, and no status from which merging could make a code."""
    inputs = project.inputs
    pieces = [
        piece for file in inputs.candidates(farm, "reports") for piece in inputs.store.rows(inputs.parsed(file), farm)
    ]
    has_codes = any(piece[name].count() for piece in pieces for name in (*_CODES, "order_status") if name in piece)
    return bool(pieces) and not has_codes and not inputs.content(farm, "corrections")
