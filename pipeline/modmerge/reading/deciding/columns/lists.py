"""Tables with a row for each vertex: the list that the user names, and one that lies among the files of edges."""

from collections.abc import Sequence

from modmerge.reading.base import VERTEX_FILE, VERTEX_FOLDER
from modmerge.reading.deciding.names import (
    ID_NAMES,
    LIST_NAMES,
    are_a_pair,
    likely_ends,
    list_key,
    words,
)
from modmerge.reading.deciding.sample import Fields, Sample, column, surely_share_ids
from modmerge.reading.meaning.columns import END_NAMES, ROW_INDEX, column_named, labels_of, usual_ends
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.source import Listing


def id_columns(names: Sequence[str], rows: Fields) -> list[int]:
    """The columns of a list that may hold its ids, the likeliest first: by name, and then by all differing."""
    keys, places = [*map(list_key, names)], [at for at, name in enumerate(names) if not ROW_INDEX.fullmatch(name)]
    named = [keys.index(key) for key in ID_NAMES if key in keys]
    distinct = [at for at in range(len(names[:12])) if len({*column(rows, at)} - {""}) == len(rows)]
    return list(dict.fromkeys([*named, *(places[:1] or [0]), *distinct]))


def signs_of_a_list(sample: Sample) -> int:
    """Count the signs that a table lists vertices: its path, a column such as `id`, and having one column.

    Two make it sure. Its ids must all differ.
    """
    names = sample.names
    if usual_ends(names) or likely_ends(names) or {name.casefold() for name in names} <= END_NAMES:
        return 0
    keys, last_words = [*map(list_key, names)], [(words(text) or [""])[-1] for text in names]
    ids = id_columns(names, ())[0]
    has_label = last_words[0] == "id" and bool({"name", "label", "title"} & {*last_words[1:]})
    has_id = (keys[ids] in LIST_NAMES or has_label) and not any(map(are_a_pair, names[1:], names[2:]))
    is_named_so = bool(VERTEX_FILE.search(sample.name) or VERTEX_FOLDER.search(sample.name))
    signs = is_named_so + has_id + (":id" in keys) + (len(names) == 1)
    if not signs or len(set(values := sample.column(ids))) < len(values):
        return 0
    others = (sample.column(at) for at in range(len(names[:12])) if at != ids)
    return 0 if signs == 1 and any(surely_share_ids(values, other) for other in others) else signs


def find_listing(sample: Sample, vertex: str | None, mass: str | None, ends: set[str]) -> Listing:
    """Choose the columns of a list of vertices.

    `vertex` and `mass` are the columns that options name. `ends` are some ids of the edges, if those may tell.
    """
    name, names = sample.name, sample.names
    if vertex is None:
        ids = max(id_columns(names, sample.rows), key=lambda at: not ends.isdisjoint(sample.column(at)))
    else:
        ids = column_named(name, names, vertex, Option("vertex_column"))
    masses = None if mass is None else column_named(name, names, mass, Option("vertex_weight"))
    if masses == ids:
        raise InputError(f"{name}: ", Option("vertex_weight"), f" {mass} is no column beside the ids")
    labels = (at for at, text in enumerate(names) if list_key(text) == "label" and at not in (ids, masses))
    return Listing(labels_of(names), ids, next(labels, None), masses)
