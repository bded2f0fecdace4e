"""Orders that name an earlier one, and so are further visits for its failure."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from functools import lru_cache

import polars as pl

from windrel.glossary.taxonomy import PREVENTIVE
from windrel.glossary.words import fold
from windrel.glossary.work import WAS_DONE

# How long after an order its follow-up may come, and how long one that only mentions its number.
_LONGEST_WAIT = timedelta(days=366)
_LONGEST_WAIT_OF_A_MENTION = timedelta(days=92)
# A number this long is taken for an order's wherever it stands. A shorter one needs a word that says so.
_DISTINCTIVE_DIGITS = 4
_NUMBER = re.compile(r"\d+(?:[-/.]\d+)*")
_YEAR = re.compile(r"(19|20)\d\d")
_FOLLOWS = re.compile(r"follow.?up|continu|re-?work|re-?visit|folge|nacharbeit|seguim|suite|opfolgning")
_NAMES_AN_ORDER = re.compile(
    r"(follow.?up|continu\w+|re-?work|re-?visit|order|\bw\.?o|\bref|\bsee|auftrag|folge\w*|siehe|orden|ordem|ordre|"
    r"ordine|\bo[ts]|seguim\w+|suite|opfolgning|zlecen\w+|工单)\W*(to|of|on|from|zu|von|de|del|da|a|pa|do|no|nr)?\W*$"
)
_NAMES_ANOTHER_THING = re.compile(r"(alarm|error|code|fehler|p/?n|part no|s/?n|serial|material)\W*$")


def with_follow_ups(classified: pl.DataFrame) -> pl.DataFrame:
    """The reports that make up failures, each with the `family` of orders that name one another, if any.

    A family's other reports, such as the diagnosis or a later check, are visits too, and take its subsystem.
    """
    reports = classified.filter(WAS_DONE | pl.col("is_failure")).sort("farm", "turbine", "start", "report_key")
    reports = reports.with_columns(family=pl.Series(_families(reports), dtype=pl.Int64))
    family = pl.col("family")
    related = (pl.len() > 1).over(family)
    own = pl.when("is_failure").then("subsystem")
    shared = (pl.when(related).then(known.drop_nulls().first().over(family)) for known in (own, pl.col("subsystem")))
    return (
        reports.with_columns(subsystem=pl.coalesce(own, *shared, "subsystem"), related=related)
        .filter(pl.col("is_failure").any().over(family))
        .with_columns(family=pl.when("related").then(family))
    )


def _families(reports: pl.DataFrame) -> list[int]:
    """For each report, the place of the first one in its family. They come in order of turbine and time."""
    families = list(range(reports.height))
    subsystems = reports["subsystem"].to_list()
    failed = reports["is_failure"].to_list()
    starts = reports["start"].dt.epoch("s").to_list()
    # What an inspection or a service finds is a failure of its own, and not a visit for that service.
    planned = (reports["zeus_type"].eq_missing(PREVENTIVE) & ~reports["is_failure"]).to_list()
    places: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    rows = reports.select("farm", "turbine", "report_id", "follows", "text")
    for place, (farm, turbine, number, _, _) in enumerate(rows.iter_rows()):
        if number and not planned[place]:
            places[farm, turbine, _digits(number)].append(place)
    for place, (farm, turbine, number, follows, text) in enumerate(rows.iter_rows()):
        if not follows and not _NUMBER.search(text or ""):
            continue
        named = {_digits(follows or ""), *_numbers_in(text or "")} - {"", _digits(number or "")}
        for other in sorted(other for name in named for other in places.get((farm, turbine, name), ())):
            own = families[place]
            first = families[other]
            declared = bool(follows or _FOLLOWS.search(fold(text or "")))
            longest = _LONGEST_WAIT if declared else _LONGEST_WAIT_OF_A_MENTION
            soon_after = 0 <= starts[place] - starts[other] <= longest.total_seconds()
            # "Follow-up to 5001: crane" names another subsystem, but no failure of it.
            serves = declared and not failed[place] and not planned[place]
            if soon_after and own != first and (serves or len({subsystems[own], subsystems[first]} - {None}) < 2):
                subsystems[first] = subsystems[first] or subsystems[own]
                families[place] = first
                break
    return families


@lru_cache(maxsize=2**16)
def _digits(number: str) -> str:
    """What WO-005001 and 5001 have in common."""
    return "-".join(part.lstrip("0") for part in re.findall(r"\d+", number))


def _numbers_in(text: str) -> Iterator[str]:
    for found in _NUMBER.finditer(text):
        before = fold(text[max(found.start() - 30, 0) : found.start()])
        long = len(re.sub(r"\D", "", found[0])) >= _DISTINCTIVE_DIGITS and not _YEAR.fullmatch(found[0])
        if _NAMES_AN_ORDER.search(before) or (long and not _NAMES_ANOTHER_THING.search(before)):
            yield _digits(found[0])
