"""Which columns of a table are the two ends and the weight. Every tabular format decides it here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.names import are_alike, likely_ends
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options

# In order of preference. The last pair is Neo4j's.
_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"), (":start_id", ":end_id"))
END_NAMES = {name for pair in _ENDS for name in pair if not name.startswith(":")}
ROW_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__")


@dataclass(frozen=True)
class Columns:
    """Positions from 0 into `labels`, which are the names, or else the positions from 1."""

    labels: tuple[str, ...]
    source: int
    target: int
    weight: int | None
    unused: tuple[int, ...]
    # What chose the ends. The first reading rules had no `likely` names.
    chosen_by: Literal["name", "likely", "position"] = "name"

    @property
    def used(self) -> list[int]:
        return [self.source, self.target] + ([] if self.weight is None else [self.weight])

    def note(self, context: Context, how: dict[str, Any]) -> None:
        weight = None if self.weight is None else self.labels[self.weight]
        how.update(source=self.labels[self.source], target=self.labels[self.target], weight=weight)
        context.input_hints.rival_columns = len(self.unused) * (self.chosen_by == "position")
        if self.chosen_by == "likely" and self.unused:
            how["since_rules"] = 2

    def report(self, context: Context, how: dict[str, Any]) -> None:
        self.note(context, how)
        if self.unused and self.weight is None and not context.options.unweighted:
            subject = "column {} is" if len(self.unused) == 1 else "columns {} are"
            listed = _listed([self.labels[column] for column in self.unused])
            text = f"{subject.format(listed)} not used; to read weights from a column, name it with --weight"
            if context.changing and context.changing.removing and context.changing.is_weighted:
                text = Doubt(f"{text}, or give --unweighted to remove whole pairs")
            context.notice(text)


def position_names(count: int) -> list[str]:
    """What columns without names are called."""
    return [str(place + 1) for place in range(count)]


def asked_names(options: Options) -> set[str]:
    """The columns that the options name, without their case."""
    return {text.casefold() for text in (options.source, options.target, options.weight) if text is not None}


def note_no_columns(context: Context) -> None:
    if asked_names(context.options):
        context.notice("this format has no columns to choose, so --source, --target and --weight are not used")


def has_usual_ends(names: Sequence[str]) -> bool:
    return _usual_ends([_key(name) for name in names]) is not None


def has_usual_names(names: Sequence[str]) -> bool:
    # In the first two places, `weight` alone could well be an id.
    return has_usual_ends(names) or likely_ends(names, sure=True) is not None or "weight" in map(_key, names[2:])


def choose_columns(name: str, names: Sequence[str] | int, context: Context) -> Columns:
    """Choose among columns with these `names`, or among so many unnamed ones, of the input called `name`."""
    options = context.options
    names = position_names(names) if isinstance(names, int) else list(names)
    labels = tuple(text or str(place + 1) for place, text in enumerate(names))
    keys = [_key(text) for text in names]

    def named(key: str, option: str) -> int:
        if keys.count(key) > 1:
            raise InputError(f"{name}: several columns are named {key}; give {option} a position from 1")
        return keys.index(key)

    def asked(text: str | None, option: str) -> int | None:
        if text is None:
            return None
        if names.count(text) == 1:
            return names.index(text)
        if re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= len(names):
            return int(text) - 1
        if _key(text) in keys:
            return named(_key(text), option)
        if option == "--weight" and context.removing and len(names) == 2:
            return None
        raise InputError(f"{name}: {option} {text}: there is no such column; the columns are {_listed(labels)}")

    ends_asked = options.source, options.target
    if not any(ends_asked) and (changing := context.changing) and changing.ends and changing.finds_ends(names):
        ends_asked = changing.ends[0], changing.ends[1]
    source, target = asked(ends_asked[0], "--source"), asked(ends_asked[1], "--target")
    weight = asked(options.weight, "--weight")
    given = [column for column in (source, target, weight) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(f"{name}: --source, --target and --weight must name different columns of {_listed(labels)}")

    free = [column for column, text in enumerate(names) if column not in given and not ROW_INDEX.fullmatch(text)]
    if weight is None and not options.unweighted and any(keys[column] == "weight" for column in free):
        weight = named("weight", "--weight")
    free = [column for column in free if keys[column] != "weight"]
    ends: list[int] = []
    chosen_by: Literal["name", "likely", "position"] = "name"
    if (source is None or target is None) and (usual := _usual_ends(keys)):
        ends = [named(usual[0], "--source"), named(usual[1], "--target")]
    elif source is None and target is None and not (len(free) > 1 and are_alike(names[free[0]], names[free[1]])):
        ends = [free[at] for at in likely_ends([names[column] for column in free]) or ()]
        chosen_by = "likely" if ends else "position"
    ends = ends if source is None else ends[::-1]
    free.sort(key=lambda column: ends.index(column) if column in ends else 2)
    if len(free) < (source is None) + (target is None):
        raise InputError(
            f"{name}: an edge needs two columns for its ends, and the columns are {_listed(labels)}; "
            "name them with --source and --target"
        )
    source = free.pop(0) if source is None else source
    target = free.pop(0) if target is None else target
    return Columns(labels, source, target, weight, tuple(sorted(free)), chosen_by)


def _key(name: str) -> str:
    """A name without its case, and without Neo4j's id spaces and types: `:START_ID(Person)`, `weight:float`."""
    key = name.strip().casefold()
    if end := re.fullmatch(r"\w*(:start_id|:end_id)(\(.*\))?", key):
        return end[1]
    return re.sub(r":(int|long|float|double|short|byte)$", "", key)


def _usual_ends(keys: Sequence[str]) -> tuple[str, str] | None:
    return next((pair for pair in _ENDS if pair[0] in keys and pair[1] in keys), None)


def _listed(labels: Sequence[str]) -> str:
    shown = ", ".join(label if label.isprintable() and len(label) < 60 else repr(label[:60]) for label in labels[:30])
    return shown + (", ..." if len(labels) > 30 else "")
