"""What a job was done to: its subsystem and its component."""

from typing import NamedTuple

from windrel.classify.clauses import Action, Clause, Group
from windrel.classify.taxonomy import OWNERSHIPS, SETTLES, THINGS, USUAL, Thing

_RULES = {name: [rule for rule in OWNERSHIPS if name in rule.owners] for name in THINGS}


class Subject(NamedTuple):
    """`whole` says that the component itself is meant; `rank` is that of the thing that told the subsystem."""

    subsystem: str | None = None
    component: str | None = None
    whole: bool = False
    rank: float = 0
    entries: tuple[str, ...] = ()


def object_of(action: Action, clauses: list[Clause]) -> Group | None:
    """The things that an action was done to: those beside it, or else the last ones named."""
    clause = clauses[action.clause]
    if own := [group for group in clause.groups if not group.aside]:
        return min(
            own, key=lambda g: g.start - action.position - 0.5 if g.start > action.position else action.position - g.end
        )
    following = clauses[action.clause + 1 : action.clause + 2]
    for other in following:  # "removed and replaced: yaw motor", "checked and cleaned the filter"
        opens = not any(earlier.groups for earlier in clauses[: action.clause])
        if (
            other.groups
            and other.sentence == clause.sentence
            and (opens or (other.joined and not clause.groups and _shares(other)))
        ):
            return other.groups[0]
    for other in reversed(clauses[: action.clause]):
        if other.groups:
            return next((group for group in reversed(other.groups) if not group.aside), other.groups[-1])
    return clause.groups[0] if clause.groups else None


def _shares(clause: Clause) -> bool:
    return bool(clause.actions) and clause.actions[0].measure in ("replace", "repair", "install")


def main_group(clauses: list[Clause]) -> Group | None:
    """With no action to go by: the first of the things that tell most, those with a fault before others."""
    groups = (group for clause in clauses for group in clause.groups)
    return max(
        groups,
        key=lambda g: (min(g.owner.rank, SETTLES), not g.aside, "fault" in clauses[g.clause].cues),
        default=None,
    )


def subject_of(group: Group | None, clauses: list[Clause]) -> Subject:
    """A group's subsystem and component. A thing that many subsystems have takes its owner from the context."""
    group = group or main_group(clauses)
    if group is None:
        return Subject()
    owner, things, entries = group.owner, group.things, group.entries
    context = _context(group, clauses)
    if context is not None:
        owner, things, entries = context.owner, [*context.things, *things], [*context.entries, *entries]
    if owner.subsystem is None:
        return Subject(entries=tuple(entries))
    subsystem, component, meant = _refined(owner, group.things, things)
    rest = [t for t in group.things if t.name not in meant and not _only_qualifies(t, owner)]
    itself = any(thing.name in meant and not thing.name.endswith("_part") for thing in group.things)
    whole = component is not None and itself and not rest and not group.loose
    rank = owner.rank if subsystem == owner.subsystem else SETTLES - 1
    return Subject(subsystem, component, whole, rank, tuple(entries))


def _only_qualifies(thing: Thing, owner: Thing) -> bool:
    return thing.name in ("nacelle", "tower", "hub", "rotor", "blade", "pitch", "yaw", "drive_train") or (
        thing.name == "converter" and owner.subsystem == "MSE"
    )


def _context(group: Group, clauses: list[Clause]) -> Group | None:
    """The nearest other group that can own this one, looking back before looking ahead."""
    thing = group.owner
    if not thing.shared_with:
        return None
    others = [other for clause in clauses for other in clause.groups if other is not group]
    others.sort(key=lambda other: (other.clause > group.clause, abs(other.clause - group.clause)))
    best = None
    for other in others:
        owner, clause = other.owner, clauses[other.clause]
        if owner.rank <= thing.rank or not ("*" in thing.shared_with or owner.subsystem in thing.shared_with):
            continue
        apart = other.clause != group.clause
        if apart and thing.rank >= SETTLES and (clause.actions or other.clause > group.clause):
            continue
        if apart and thing.rank >= USUAL and any(action.measure == "replace" for action in clause.actions):
            continue
        if owner.rank >= SETTLES - 1:
            return other
        if best is None or owner.rank > best.owner.rank:
            best = other
    return best


def _refined(owner: Thing, own: list[Thing], things: list[Thing]) -> tuple[str | None, str | None, set[str]]:
    """The subsystem, the component, and the names of the things that make it up."""
    names = {thing.name for thing in things}
    for candidates in ({thing.name for thing in own}, names):
        for rule in _RULES.get(owner.name, ()):
            family = THINGS[rule.family].subsystem
            if names.intersection(rule.places):
                return family, f"{rule.family}_{owner.name}", {owner.name}
            # A part named elsewhere in the report refines the component, but moves it to no other subsystem.
            if candidates is not names or family == owner.subsystem:
                for part in rule.parts:
                    if part in candidates:
                        return family, f"{rule.family}_{part}", {part, owner.name}
    if owner.name == "converter" and "phase_module" in names:
        return owner.subsystem, "phase_module", {"phase_module"}
    if owner.name == "generator" and "coupling" in names:
        return THINGS["coupling"].subsystem, "coupling", {"coupling", "generator"}
    if owner.component is None:
        named = next((t for t in own if t.component and t.subsystem == owner.subsystem), None)
        return owner.subsystem, named.component if named else None, {named.name} if named else set()
    return owner.subsystem, owner.component, {owner.name}
