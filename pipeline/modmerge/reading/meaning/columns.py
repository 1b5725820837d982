"""Which columns of a table are the two ends and the weight, as far as the options and the names tell."""

import re
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any, Literal

from modmerge.reading.base import Columns, Context, Doubt
from modmerge.reading.meaning.names import are_alike, likely_ends
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options, as_flags

# In order of preference. The last two pairs are those of Neo4j's importer and of its APOC.
_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"), (":start_id", ":end_id"), ("_start", "_end"))
END_NAMES = {name for pair in _ENDS for name in pair if name.isalpha()}
ROW_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__")


def note_columns(name: str, columns: Columns, context: Context, how: dict[str, Any]) -> None:
    source, target, weight, *_ = *(columns.labels[column] for column in columns.used), None
    how.update(source=source, target=target, weight=weight)
    context.hints.columns[name] = columns
    if columns.chosen_by in ("likely", "evidence") and columns.unused:
        how["since_rules"] = 2 + (columns.chosen_by == "evidence")
    if columns.unused and weight is None and not context.options.unweighted:
        subject = "column {} is" if len(columns.unused) == 1 else "columns {} are"
        text = f"{subject.format(_listed([columns.labels[column] for column in columns.unused]))} not used"
        if context.changing and context.changing.removing and context.changing.is_weighted:
            weights = (None, columns.spelled(columns.unused[0]))
            context.notice(Doubt(f"{text}, so whole pairs are removed", unweighted=(True, None), weight=weights))
        else:
            context.notice(f"{text}; to read weights from a column, name it with --weight")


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


def choose_columns(name: str, names: Sequence[str], context: Context) -> Columns:
    """Choose among columns with these `names`, of the input called `name`."""
    options = context.options
    labels = tuple(text or str(place + 1) for place, text in enumerate(names))
    keys = [_key(text) for text in names]

    def asked(text: str | None, option: str) -> int | None:
        may_lack = option == "--weight" and context.removing and len(names) == 2
        return None if text is None or may_lack else column_named(name, names, text, option)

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
        weight = _only(name, keys, "weight", "--weight")
    free = [column for column in free if keys[column] != "weight"]
    ends: list[int] = []
    chosen_by: Literal["name", "likely", "position"] = "name"
    if (source is None or target is None) and (usual := _usual_ends(keys)):
        ends = [_only(name, keys, usual[0], "--source"), _only(name, keys, usual[1], "--target")]
    elif source is None and target is None:
        is_alike = len(free) > 1 and are_alike(names[free[0]], names[free[1]])
        ends = [] if is_alike else [free[at] for at in likely_ends([names[column] for column in free]) or ()]
        is_pair = is_alike and (len(names[free[0]]) > 1 or (names[free[0]] + names[free[1]]).lower() in ascii_lowercase)
        chosen_by = "likely" if ends else "name" if is_pair else "position"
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


def column_named(name: str, names: Sequence[str], asked: str, option: str) -> int:
    """By its name, or else by its position from 1, or else by its name in any case."""
    if names.count(asked) == 1:
        return names.index(asked)
    if re.fullmatch(r"[0-9]{1,9}", asked) and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    if _key(asked) in (keys := [_key(text) for text in names]):
        return _only(name, keys, _key(asked), option)
    labels = [text or str(place + 1) for place, text in enumerate(names)]
    raise InputError(
        f"{name}: {as_flags({option[2:]: asked})}: there is no such column; the columns are {_listed(labels)}"
    )


def _only(name: str, keys: list[str], key: str, option: str) -> int:
    if keys.count(key) > 1:
        raise InputError(f"{name}: several columns are named {key}; give {option} a position from 1")
    return keys.index(key)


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
