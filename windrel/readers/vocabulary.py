"""What a header could mean: the names in `data/headers.toml`, with a unit or a time zone beside them."""

import re
from functools import cache
from typing import Any

from windrel.readers import units, zones
from windrel.readers.kinds import KINDS, Field, Kind
from windrel.readers.words import packaged, squash

CANONICAL = -1
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_DATE_PATTERN = re.compile(r"[dmyjta]{1,4}[./-][dmt]{1,3}[./-][dmyjta]{1,4}.*", re.IGNORECASE)
LOCAL_TIME = ("local", "localtime", "lokal", "ortszeit", "horalocal")


@cache
def ranked_names(kind: str) -> dict[str, dict[str, int]]:
    """For each squashed header, the columns that it can mean and at which rank; lower is better."""
    words = packaged("headers")
    names: dict[str, dict[str, int]] = {}
    for column in KINDS[kind].fields.keys() - KINDS[kind].synonyms.keys():
        ranks = [*enumerate(words["any"].get(column, [])), *enumerate(words.get(kind, {}).get(column, []))]
        signal, statistic, *_ = [*column.split("_"), ""]
        if signal in words["signals"] and statistic in words["statistics"]:
            signals, statistics = (
                words["signals"][signal].split(","),
                words["statistics"][statistic].split(","),
            )
            ranks += [(0, f"{a}{b},{b}{a}") for a in signals for b in statistics]
            ranks += [(0, words["signals"][signal])] if statistic == "mean" else []
        for rank, listed in ranks:
            for name in filter(None, map(squash, listed.split(","))):
                names.setdefault(name, {}).setdefault(column, rank)
        names.setdefault(squash(column), {})[column] = CANONICAL
    for synonym, column in KINDS[kind].synonyms.items():
        names.setdefault(squash(synonym), {})[column] = 0
    return names


def readings(header: str) -> list[tuple[str, str | None, bool]]:
    """Ways to split a header into a squashed name and a note, and whether the note was in brackets."""
    header = header[:200].strip()
    found: list[tuple[str, str | None, bool]] = []
    for match in _BRACKETS.finditer(header):
        note = (match[1] or match[2] or "").strip()
        found.append((squash(header[: match.start()] + header[match.end() :]), note or None, True))
    for gap in list(re.finditer(r"\s+(?:in|en|em)\s+|[\s_/,]+", header))[-3:]:
        found.append((squash(header[: gap.start()]), header[gap.end() :], False))
    return [*found, (squash(header), None, False)]


def fits(field: Field, note: str | None, bracketed: bool) -> bool:
    """Whether a header's note suits the column: a unit of its quantity, a time zone, a date pattern."""
    if note is None:
        return True
    if field.type == "number":
        return units.conversion(field.quantity, note) is not None
    return field.type == "time" and (bracketed or bool(zone_in(note)) or squash(note) in LOCAL_TIME)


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
    found: dict[str, tuple[int, str | None]] = {}
    for name, note, bracketed in readings(header):
        for column, rank in ranked_names(kind.name).get(name, {}).items():
            if fits(kind.fields[column], note, bracketed) and (column not in found or rank < found[column][0]):
                found[column] = rank, note
    return found


def vendor_of(kind: Kind, headers: list[str]) -> dict[str, Any]:
    """The vendor's layout that these headers have; empty if none."""
    present = set(map(squash, headers))
    for layout in packaged("vendors")["layout"]:
        if layout["kind"] == kind.name and any(set(map(squash, s)) <= present for s in layout["signature"]):
            return dict(layout)
    return {}
