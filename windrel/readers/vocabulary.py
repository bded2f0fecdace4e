"""What a header could mean: the names in `data/headers.toml`, with a unit or a time zone beside them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any

from windrel.canonical import units, zones
from windrel.canonical.kinds import KINDS, Field, Kind
from windrel.glossary.words import squash
from windrel.readers.masts import channel
from windrel.readers.packaged import packaged

CANONICAL = -1
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_DATE_PATTERN = re.compile(r"[dmyjta]{1,4}[./-][dmt]{1,3}[./-][dmyjta]{1,4}.*", re.IGNORECASE)
_FILLERS = re.compile(r"(?<=[\s_])(?:de la|de|del|da|do|of|der|des)(?=[\s_])", re.IGNORECASE)
_NUMBER_OF = re.compile(r"^(?:n\.?\s?[º°]|n[or]\.|n[uú]m\.|n[uú]mero)\s*", re.IGNORECASE)
# Ranks added to the names in `further_headers.toml`, to a header that is known only once reworded, to a mast's
# channel with a height or without, and to a lidar's.
FURTHER = 6
_REWORDED = 20
AT_HEIGHT = 2000
_REMOTE = 1000
LOCAL_TIME = (
    "local",
    "localtime",
    "lokal",
    "ortszeit",
    "horalocal",
    "heurelocale",
    "lokaltid",
    "oralocale",
    "本地时间",
)
_LISTS = {"headers": 0, "further_headers": FURTHER}


def listed(section: str, name: str, lists: Iterable[str] = _LISTS) -> list[str]:
    """The words for a signal or a statistic."""
    return [word for words in map(packaged, lists) for word in words[section].get(name, "").split(",") if word]


@cache
def statistic_words() -> frozenset[str]:
    """Every word for a mean, a deviation or an extreme, squashed."""
    return frozenset(squash(word) for name in ("mean", "std", "min", "max") for word in listed("statistics", name))


@cache
def ranked_names(kind: str) -> dict[str, dict[str, int]]:
    """For each squashed header, the columns that it can mean and at which rank; lower is better."""
    names: dict[str, dict[str, int]] = {}
    for column in (name for name in KINDS[kind].fields if name not in KINDS[kind].synonyms):
        for rank, name in _names_of(kind, column):
            names.setdefault(name, {}).setdefault(column, rank)
        names.setdefault(squash(column), {})[column] = CANONICAL
    for synonym, column in KINDS[kind].synonyms.items():
        names.setdefault(squash(synonym), {})[column] = 0
    return names


def _names_of(kind: str, column: str) -> Iterator[tuple[int, str]]:
    signal, statistic, *_ = [*column.split("_"), ""]
    lists = []
    for name, worse in _LISTS.items():
        lists.append(name)
        for section in ("any", kind):
            for rank, words in enumerate(packaged(name).get(section, {}).get(column, []), worse):
                yield from ((rank, spelling) for spelling in _spellings(words.split(",")))
        signals = _spellings(listed("signals", signal, lists))
        for word in _spellings(listed("statistics", statistic, lists)):
            yield from ((worse, both) for name in signals for both in (name + word, word + name))
        if statistic == "mean":
            yield from ((worse, name) for name in signals)


def _spellings(words: list[str]) -> set[str]:
    return {squash(spelling) for word in words for spelling in (word, _FILLERS.sub("", word))} - {""}


def readings(header: str) -> list[tuple[str, str | None, bool]]:
    """Ways to split a header into a squashed name and a note, and whether the note was in brackets."""
    header = unicodedata.normalize("NFKC", header[:200]).strip()
    found: list[tuple[str, str | None, bool]] = []
    for match in _BRACKETS.finditer(header):
        note = (match[1] or match[2] or "").strip()
        found.append((squash(header[: match.start()] + header[match.end() :]), note or None, True))
    for gap in list(re.finditer(r"\s+(?:in|en|em)\s+|[\s_/,]+", header))[-3:]:
        found.append((squash(header[: gap.start()]), header[gap.end() :], False))
    # Squashing would lose the sign, and take "Power (%)" for power.
    return [*found, (squash(header), "%", True) if "%" in header else (squash(header), None, False)]


def fits(field: Field, note: str | None, bracketed: bool) -> bool:
    """Whether a header's note suits the column: a unit of its quantity, a time zone, a date pattern."""
    if note is None:
        return True
    if field.type == "number":
        return units.conversion(field.quantity, note) is not None
    return field.type == "time" and (bracketed or bool(zone_in(note)) or squash(note) in LOCAL_TIME)


@lru_cache(maxsize=1024)
def zone_in(note: str | None) -> zones.Zone | None:
    """The time zone that a note such as "UTC+1" or "(UTC+01:00) Europe/Berlin" names."""
    words = (note or "").strip()
    for name in (
        *re.findall(r"[A-Za-z]+/[\w/+-]+", words),
        words,
        *re.findall(r"^\w+(?=\s+\(\D*\)$)", words),
    ):
        try:
            return zones.zone_named(name)
        except ValueError:
            continue
    return None


def order_in(note: str | None) -> str | None:
    """The order of dates that a note such as "dd/mm/yyyy" states."""
    if note and _DATE_PATTERN.fullmatch(note):
        return {"d": "day-first", "t": "day-first", "m": "month-first"}.get(note[0].lower(), "year-first")
    return None


def meanings(kind: Kind, header: str) -> dict[str, tuple[int, str | None]]:
    """The columns that a header can mean, each with its rank and the header's note."""
    return _meanings(kind.name, header[:200])


@lru_cache(20_000)
def _meanings(kind_name: str, header: str) -> dict[str, tuple[int, str | None]]:
    kind = KINDS[kind_name]
    found: dict[str, tuple[int, str | None]] = {}
    for wording, worse in _wordings(kind, header).items():
        for name, note, bracketed in readings(wording):
            for column, rank in ranked_names(kind.name).get(name, {}).items():
                better = column not in found or rank + worse < found[column][0]
                if better and fits(kind.fields[column], note, bracketed):
                    found[column] = rank + worse, note
    return found


def _wordings(kind: Kind, header: str) -> dict[str, int]:
    """The header, and what is left without "de", "Nº" or a mast's height, each with what it loses in rank."""
    plain = _FILLERS.sub("", header)
    wordings = {plain: _REWORDED, header: 0}
    # "Nº Aerogerador" is a turbine, but "Nº de paradas" is a count and no downtime.
    named = _NUMBER_OF.sub("", plain)
    if named != plain and ranked_names(kind.name).get(squash(named), {}).keys() & {"turbine", "report_id", "code"}:
        wordings[named] = _REWORDED
    if kind.name == "scada":  # Vestas numbers its columns: "Rotor RPM Avg. (7)"
        wordings.setdefault(without_counter(plain), _REWORDED)
    if kind.name == "weather":
        wording, height, remote = channel(plain)
        wordings.setdefault(wording, AT_HEIGHT + _REMOTE * remote - int(height or 0))
        if "turbine" in header.lower():  # the nacelle's anemometer, beside the mast's
            return dict.fromkeys(wordings, AT_HEIGHT + 2 * _REMOTE)
    return wordings


def without_counter(header: str) -> str:
    """The header without the column's number at its end."""
    return re.sub(r"\s*[(（]\d+[)）]\s*$", "", header)


def vendor_of(kind: Kind, headers: list[str]) -> dict[str, Any]:
    """The vendor's layout that these headers have; empty if none."""
    present = set(map(squash, headers))
    for layout in (layout for layout in packaged("vendors")["layout"] if layout["kind"] == kind.name):
        signed = any(set(map(squash, signature)) <= present for signature in layout["signature"])
        prefixed = "prefix" in layout and any(re.match(layout["prefix"], text) for text in headers)
        if signed or prefixed:
            return dict(layout)
    return {}
