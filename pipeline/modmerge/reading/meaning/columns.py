"""Finding the columns of a table by their names."""

import re
from collections.abc import Sequence

from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option

# In order of preference. The last two pairs are those of Neo4j's importer and of its APOC.
_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"), (":start_id", ":end_id"), ("_start", "_end"))
END_NAMES = {name for pair in _ENDS for name in pair if name.isalpha()}
ROW_INDEX = re.compile(r"|Unnamed: \d+(\.\d+)?|__index_level_\d+__")


def position_names(count: int) -> list[str]:
    """What columns without names are called."""
    return [str(place + 1) for place in range(count)]


def labels_of(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(text or str(place + 1) for place, text in enumerate(names))


def key_of(name: str) -> str:
    """A name without its case, and without Neo4j's id spaces and types: `:START_ID(Person)`, `weight:float`."""
    key = name.strip().casefold()
    if end := re.fullmatch(r"\w*(:start_id|:end_id)(\(.*\))?", key):
        return end[1]
    return re.sub(r":(int|long|float|double|short|byte)$", "", key)


def usual_ends(names: Sequence[str]) -> tuple[str, str] | None:
    """The keys of two columns such as `source` and `target`."""
    keys = set(map(key_of, names))
    return next((pair for pair in _ENDS if keys.issuperset(pair)), None)


def id_space(name: str) -> str | None:
    """Of Neo4j's `:START_ID(User)`."""
    found = re.fullmatch(r"\w*:(?:START_|END_)?ID\(([^\x1f]+)\)", name.strip(), re.IGNORECASE)
    return found[1] if found else None


def column_named(name: str, names: Sequence[str], asked: str, option: Option) -> int:
    """By its name, or else by its position from 1, or else by its name in any case."""
    if names.count(asked) == 1:
        return names.index(asked)
    if re.fullmatch(r"[0-9]{1,9}", asked) and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    if key_of(asked) in map(key_of, names):
        return only_column(name, names, key_of(asked), option)
    raise InputError(
        f"{name}: ",
        Option(option.name, asked),
        f": there is no such column; the columns are {listed(labels_of(names))}",
    )


def only_column(name: str, names: Sequence[str], key: str, option: Option) -> int:
    keys = [key_of(text) for text in names]
    if keys.count(key) > 1:
        raise InputError(f"{name}: several columns are named {key}; give ", option, " a position from 1")
    return keys.index(key)


def as_option(labels: Sequence[str], column: int) -> str:
    """The value by which `column_named` finds this column."""
    label, place = labels[column], str(column + 1)
    is_fit = labels.count(label) == 1 and label.isprintable() and len(label) < 60 and not label.startswith("-")
    return label if (is_fit and not label.isdigit()) or place in labels else place


def listed(labels: Sequence[str]) -> str:
    shown = ", ".join(label if label.isprintable() and len(label) < 60 else repr(label[:60]) for label in labels[:30])
    return shown + (", ..." if len(labels) > 30 else "")
