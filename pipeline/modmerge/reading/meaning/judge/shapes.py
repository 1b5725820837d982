"""What a table may be, other than a list of edges: a matrix, an adjacency list, or a list of vertices."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from modmerge.reading.base import VERTEX_FILE, Context, Doubt
from modmerge.reading.meaning.columns import ROW_INDEX, asked_names, has_usual_ends, has_usual_names
from modmerge.reading.meaning.judge.signs import CLOSE, Sample, column, is_number, sharing
from modmerge.reading.meaning.labelled import NO_EDGE, TRUE, is_square
from modmerge.reading.meaning.names import are_a_pair, likely_ends, words
from modmerge.runtime.errors import InputError

# In order of preference.
ID_NAMES = (":id", "vertex", "id", "node", "name")
LIST_NAMES = (*ID_NAMES, "label", "index")
GROUP_NAMES = ("community", "group", "cluster", "class", "category")


class NoEdges(Exception):
    """One of several files looks like a table of vertices. It waits until the others have been read."""

    def __init__(self, names: Sequence[str], points: float, is_named_so: bool) -> None:
        self.names, self.points, self.is_named_so = tuple(names), points, is_named_so


def list_key(name: str) -> str:
    key = name.strip().casefold()
    return ":id" if re.fullmatch(r"\w*:id(\(.*\))?", key) else key


def id_columns(names: Sequence[str], rows: Sample) -> list[int]:
    """The columns of a list that may hold its ids, the likeliest first: by name, and then by all differing."""
    keys, places = [*map(list_key, names)], [at for at, name in enumerate(names) if not ROW_INDEX.fullmatch(name)]
    named = [keys.index(key) for key in ID_NAMES if key in keys]
    distinct = [at for at in range(len(names[:12])) if len({*column(rows, at)} - {""}) == len(rows)]
    return list(dict.fromkeys([*named, *(places[:1] or [0]), *distinct]))


def may_be_matrix(names: Sequence[str], context: Context) -> bool:
    """As far as the options and the first row tell."""
    if (asked := (context.options.format or "").lower()) in ("matrix", "text", "csv", "tsv", "snap"):
        return asked == "matrix"
    return not (context.options.header is False or asked_names(context.options) or has_usual_names(names))


def is_matrix(corner: str, names: list[str], rows: Sample, context: Context, is_index: bool = False) -> bool:
    """Each row is a label, and then an entry for each name. The labels may be a frame's index, which any frame has."""
    if (context.options.format or "").lower() == "matrix":
        return True
    points = _matrix_points(corner, names, rows, is_index)
    if abs(points) < CLOSE:
        ends = names[:2] if is_index or ROW_INDEX.fullmatch(corner) else (corner, names[0])
        ways = zip(("matrix", None, None), (None, *ends), strict=True)
        format, source, target = (way[:: 1 if points > 0 else -1] for way in ways)
        text = "this is read as " + ("a matrix with labels" if points > 0 else "a list of edges, and not as a matrix")
        context.notice(Doubt(text, format=format, source=source, target=target))
    return points > 0


def _matrix_points(corner: str, names: list[str], rows: Sample, is_index: bool) -> float:
    labels, texts = column(rows, 0), [[*row[1:], *[""] * (len(names) + 1 - len(row))] for row in rows]
    is_labelled = len({"", *names}) > len(names) > 1 and len(set(labels)) == len(labels) > 1 and not is_number(corner)
    if not is_labelled or not all(len(row) == len(names) and all(map(_is_entry, row)) for row in texts):
        return -4
    cells = np.array([[_entry(text) for text in row] for row in texts])
    is_numbered, has_corner = all(map(is_number, labels)), not ROW_INDEX.fullmatch(corner)
    is_mirrored = len(cells) == len(names) and bool((cells == cells.T).all())
    is_hollow = not cells.diagonal().any()
    # Among rows of numbers, a word and then numbers is no edge.
    if (has_corner and is_numbered and all(map(str.isdigit, names))) or (is_mirrored and is_hollow and len(cells) > 2):
        return 4
    if is_square(names, labels):
        # pandas numbers the rows and the columns of a small edge list in just this way.
        return 4 if not is_numbered or len(names) > 3 or is_hollow or is_mirrored else -4
    if is_numbered and (is_index or len(names) <= 3):
        return -4
    ends = cells.T[:2]
    like_ids = any(2 * len(np.unique(ids)) > len(ids) or ids.all() for ids in ends) and len(cells) > 3
    if is_index:
        like_ids = np.isin(ends, (0, 1)).mean(axis=1).min() <= 0.6 and (like_ids or len(cells) <= 3)
    if not (is_numbered or has_corner):
        return 3 if not like_ids or (ends % 1).any() else -1 if is_index else 1
    return 1 if 5 * (cells == 0).sum() >= cells.size and not like_ids else -4


def lacks_row_labels(names: list[str], rows: Sample, height: int) -> bool:
    """A matrix with a row for each name, and zeros down the diagonal. `height` counts the rows at hand."""
    if len(names) < 3 or not min(len(names), 199) <= height <= len(names) or len({"", *names}) <= len(names):
        return False
    is_hollow = all(at < len(row) and re.match(NO_EDGE, row[at]) for at, row in enumerate(rows))
    return is_hollow and all(len(row) <= len(names) and all(map(_is_entry, row)) for row in rows)


def _is_entry(text: str) -> bool:
    return is_number(text) or re.match(f"{NO_EDGE}|{TRUE}", text) is not None


def _entry(text: str) -> float:
    return float(text.replace(",", ".")) if is_number(text) else float(re.match(TRUE, text) is not None)


def doubt_adjacency(name: str, rows: Sample, may_be_weights: bool, context: Context) -> None:
    """Rows of uneven length, one for each vertex, whose further fields are ids too."""
    lengths, ids = {len(row) for row in rows}, {text for row in rows for text in row[:2]}
    further = [text for row in rows for text in row[2:]]
    if len(lengths) < 2 or not further or len({row[0] for row in rows}) < len(rows):
        return
    are_ids = 4 * sum(text in ids for text in further) >= len(further)
    if all(map(str.isdigit, further)) if all(map(str.isdigit, ids)) else are_ids:
        doubt = Doubt("rows of uneven length are edges, and no adjacency list", format=("text", "adjlist"))
        if not may_be_weights or lengths != {2, 3}:
            raise InputError(f"{name}: it is not clear that {doubt}")
        context.notice(doubt)


def wait_if_a_list(name: str, names: Sequence[str], sample: Callable[[], Sample], context: Context) -> None:
    """The signs are the name of the file, a column of ids that all differ, and no two columns like ends."""
    if not context.family.may_wait or has_usual_ends(names) or likely_ends(names):
        return
    keys, last_words = [*map(list_key, names)], [(words(text) or [""])[-1] for text in names]
    ids = id_columns(names, ())[0]
    points = 2 * bool(VERTEX_FILE.search(name)) + 2 * (":id" in keys) + 2 * (len(names) == 1)
    has_label = last_words[0] == "id" and bool({"name", "label", "title"} & {*last_words[1:]})
    points += 2 * ((keys[ids] in LIST_NAMES or has_label) and not any(map(are_a_pair, names[1:], names[2:])))
    if not points or len(set(values := column(rows := sample(), ids))) < len(values):
        return
    if points > 2 or all(sharing(values, column(rows, at)) < 1 for at in range(len(names[:12])) if at != ids):
        raise NoEdges(names, points, bool(VERTEX_FILE.search(name)))
