"""What a turbine's states and log entries mean."""

import re
import unicodedata

import polars as pl

from windrel.settings.costs import STATE_KINDS, ServiceSettings

DOWN = ("fault", "service")
UNRECOGNISED = "unrecognised"
_WORDS = {
    # The categories of IEC 61400-26, as Greenbyte writes them, come first.
    "service": "scheduled maintenance, planned corrective action, service, service mode, in service mode, "
    "maintenance, repair, manual stop, wartung, mantenimiento, manutenção",
    "fault": "forced outage, fault, faulted, error, failure, trip, tripped, emergency, emergency stop, störung, "
    "fehler, avería, avaria",
    "external": "out of environmental specification, out of electrical specification, requested shutdown, "
    "force majeure, suspended, external, external stop, grid, grid loss, grid outage, grid fault, storm, high wind, "
    "icing, netzausfall",
    "running": "full performance, partial performance, technical standby, run, running, ok, system ok, normal, "
    "normal operation, operating, operation, operational, production, producing, generating, online, available, "
    "ready, standby, idle, idling, waiting, waiting for wind, wait for wind, low wind, no wind, calm, start, "
    "startup, start up, starting, curtailed, curtailment, derated, betrieb, produktion",
    "ignored": "warning, informational, information, info, warnung",
    "unknown": "information unavailable, communication, no communication, no data, unknown",
    "stop": "stop, stopped, down, shutdown, outage",
}
_KNOWN = {word: kind for kind, words in _WORDS.items() for word in words.split(", ")}


def _plain(text: str | None) -> str:
    text = unicodedata.normalize("NFKC", text or "")
    return re.sub(r"[\s_]+|(?<=\w)-|(?<=[^\W\d])\.\s*$", " ", text).strip().casefold()


def with_kinds(entries: pl.DataFrame, settings: ServiceSettings) -> pl.DataFrame:
    """Add each entry's `kind`: service, fault, external, running, ignored, unknown or unrecognised.

    It is null for an entry with no state that no setting names.
    """
    columns = [name for name in ("state", "category", "code", "message") if name in entries]
    listed = {_plain(name): kind for kind in STATE_KINDS for name in getattr(settings, f"{kind}_states")}
    only_stops = (settings.service_states or settings.fault_states) and not settings.running_states
    distinct = entries.select(columns).unique()
    kinds = [
        _kind(listed, "running" if only_stops else UNRECOGNISED, **{key: _plain(text) for key, text in row.items()})
        for row in distinct.iter_rows(named=True)
    ]
    distinct = distinct.with_columns(kind=pl.Series(kinds, dtype=pl.String))
    return entries.join(distinct, on=columns, how="left", nulls_equal=True, maintain_order="left")


def _kind(
    listed: dict[str, str], otherwise: str, state: str, category: str = "", code: str = "", message: str = ""
) -> str | None:
    for name in (f"code:{code}", *(() if state else (code, message))):
        if name and name in listed:
            return listed[name]
    usual = _KNOWN.get(state)
    # Greenbyte gives warnings a category too, even "Forced outage", while the turbine runs on.
    if listed.get(state, usual) == "ignored":
        return "running" if message == "system ok" else "ignored"
    for name in (category, state):
        if name and name in listed:
            return listed[name]
    by_category = _KNOWN.get(category)
    if usual not in ("running", "unknown") and by_category not in (None, "ignored", "stop"):
        return by_category
    return "fault" if usual == "stop" else usual or (otherwise if state else None)
