"""The top of text or a sheet: which rows are comments, titles and the header, by how unlike the edges they are."""

import re
from typing import NamedTuple

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.columns import END_NAMES, asked_names, has_usual_names
from modmerge.reading.meaning.judge.shapes import GROUP_NAMES, LIST_NAMES, list_key
from modmerge.reading.meaning.judge.signs import (
    TITLE_ROWS,
    Sample,
    are_numbers,
    are_row_numbers,
    column,
    commonest,
    form,
    is_number,
    ranked,
    sharing,
)
from modmerge.reading.meaning.names import are_a_pair, is_attribute, likely_ends, stem, words
from modmerge.reading.meaning.values import shown

# Points for being a header. Below SURE, a row is still an edge if one of its ends occurs again anywhere in the file.
# If none does it is the header, and below PLAIN that is a doubt.
NAMED, SURE, PLAIN = 8, 4, 2
_NO_VALUE = {"", "na", "n/a", "nan", "null", "none", "inf", "-inf", "infinity", "?", "-", "\\n"}


class Row(NamedTuple):
    fields: list[str]  # up to the last that is not empty
    slots: int  # the count of all
    place: int = 0
    quoted: tuple[bool, ...] = ()
    # Whether it begins with # or %, and whether that makes it a comment whatever the columns are.
    is_marked: bool = False
    is_comment: bool = False
    is_set_off: bool = False  # by a blank line, from rows that have none between them


class Top(NamedTuple):
    row: Row  # the first below any comments and titles
    points: float  # for its being the header
    names: list[str] | None  # perhaps from a comment, or from another file
    edges: Sample
    has_title: bool
    has_row_names: bool
    notices: list[str]


def find_top(sample: list[Row], context: Context, is_list: bool = False) -> Top | None:
    """None if there are only comments. A list has a row for each vertex, and may have one column."""
    options, notices = context.options, list[str]()

    def weigh(names: list[str], below: list[Row]) -> float:
        if _are_known(names, context, is_list):
            return NAMED
        return _unlike(names, _unmarked_rows(below)) if len(names) > 1 or is_list else 0

    comment, rows = _below_comments(sample, context, is_list, notices)
    if not rows:
        return None
    # Files joined end to end repeat their header, which must not hide that the rest is numbers.
    others = [row for row in rows if row.fields != rows[0].fields]
    rows = [rows[0], *others] if options.header is not False and are_numbers([r.fields for r in others]) else rows
    starts = {0: 0.0} if is_list else _starts(rows, context)
    starts = {at: lead + weigh(_unmarked(rows[at]), rows[at + 1 :]) for at, lead in starts.items()}
    start = ranked(starts)[0]
    if starts[start] <= 0 and not options.header and not are_numbers([row.fields for row in rows[start:]]):
        start = 0  # the odd row may be a damaged edge
    if start:
        notices.append(f"the title {shown(max(rows[0].fields, key=len))} is skipped")
    row, *below = rows[start:]
    own, points = _unmarked(row), weigh(_unmarked(row), below) or float(row.is_set_off and _is_prose(rows))

    names = None
    if comment and points < PLAIN and options.header is not False and weigh(comment, rows) > points:
        names, points = comment, 0
    elif not is_list and _follows_a_header(row, points, rows[start:], context, notices):
        names, points = context.family.names, 0
    elif options.header is not None:
        points = SURE * options.header
    elif own == context.family.names and not is_list:
        points = max(points, SURE)
    elif points == SURE and not is_list and _could_be_an_edge(own, _unmarked_rows(below)):
        notices.append(Doubt(f"{first_row(own[:2])} is taken for a header", header=(True, False)))
    has_row_names = not (names or is_list) and _has_row_names(row, below, points >= SURE, context, notices)
    if has_row_names:
        names, points = ["", *own], SURE
    edges = _unmarked_rows(below if points > 0 else rows[start:])
    return Top(row, points, own if points >= PLAIN and not names else names, edges, start > 0, has_row_names, notices)


def first_row(names: list[str]) -> str:
    return f"the first row ({', '.join(map(shown, names))})"


def _are_known(names: list[str], context: Context, is_list: bool) -> bool:
    asked = asked_names(context.options)
    if any(text.casefold() in asked and not text.isdigit() for text in names):
        return True
    if is_list:
        keys = [*map(list_key, names)]
        return bool({*keys} & {*LIST_NAMES} or {*keys[1:]} & {*GROUP_NAMES}) or keys[0] in END_NAMES
    return has_usual_names(names) or (context.changing is not None and context.changing.finds_ends(names))


def _unlike(names: list[str], below: Sample) -> float:
    """The points of a first row without usual names."""
    recurs = _shares_ids(names, below)
    # pandas leaves its index unnamed, and numbers the columns of a frame that has no names.
    is_numbered = names[1:] == [str(place) for place in range(len(names) - 1)]
    if below and len(names) > 2 and not names[0] and (is_numbered or not (any(map(is_number, names)) or recurs)):
        return SURE
    if any(map(is_number, names[:2])):
        return 0
    points, columns = 0.0, [column(below, at) for at in range(len(names))]
    for text, values in zip(names, columns, strict=True):
        values = [value for value in values if value.lower() not in _NO_VALUE]
        if values and not is_number(text) and text.lower() not in _NO_VALUE and all(map(is_number, values)):
            return SURE
        points += 0.5 * (len(values) > 2 and form(text) in ("", "_") and form(text) not in map(form, values))
    if recurs or any(re.match(r"[-+.]?\d", text) for text in names) or any(map(_is_no_name, names[:2])):
        return 0
    stems = {word for values in columns[:50] for value in values for word in words(value)[:1]}
    pairs = [likely_ends(names), *((at, at + 1) for at in range(min(len(names), 50) - 1))]
    is_pair = any(pair and are_a_pair(names[pair[0]], names[pair[1]]) for pair in pairs)
    # Among ids such as `node3` or `c`, neither `node1` nor `a` need be a name.
    is_like_id = any(stem(text) in stems and len(stem(text)) > 1 for text in names) or any(
        len(names[at]) == len(text) == 1 for at in range(len(names[:2])) for text in columns[at]
    )
    if is_pair and not is_like_id:
        return PLAIN + 1
    repeats = len({"", *names}) <= len(names) or any(
        text in values for text, values in zip(names, columns, strict=True)
    )
    return (
        0
        if repeats or not below
        else min(PLAIN + 1, 1 + points + any(is_attribute(t) or "id" in words(t) for t in names))
    )


def _is_no_name(text: str) -> bool:
    return bool(re.search(r"@\w+\.|://", text[:200])) or sum(map(str.isdigit, text)) > 4


def _could_be_an_edge(names: list[str], below: Sample) -> bool:
    """Both ends occur again, and nothing beside them is like a name."""
    is_named = any(len(text) == 1 or is_attribute(text) for text in names[2:])
    return len(names) > 2 and not is_named and all(_shares_ids([text], below) for text in names[:2])


def _is_prose(rows: list[Row]) -> bool:
    """The first has more words than any id below it."""
    first, *others = (max(len(text.split()) for text in row.fields[:2]) for row in rows)
    return first > max(others, default=first)


def _shares_ids(fields: list[str], below: Sample) -> bool:
    return any(text in row[:2] for text in fields[:2] if text and not is_number(text) for row in below)


def _unmarked(row: Row) -> list[str]:
    """The names of a header, without the mark of a comment. `#` alone heads a column of row numbers."""
    return [row.fields[0].lstrip("#% "), *row.fields[1:]]


def _unmarked_rows(rows: list[Row]) -> list[list[str]]:
    return [row.fields for row in rows if not row.is_marked] or [row.fields for row in rows]


def _below_comments(
    sample: list[Row], context: Context, is_list: bool, notices: list[str]
) -> tuple[list[str] | None, list[Row]]:
    """The names in a comment, if it may be the header, and the rows from the first that is no comment."""
    rows, comment = [row for row in sample if not row.is_comment], None
    plain = [row for row in rows if not row.is_marked]
    width = commonest(len(row.fields) for row in plain or rows) if rows else 0
    widths = {width, *(len(row.fields) for row in plain)}
    later = [row.fields for row in rows if not plain or row.place >= plain[0].place]
    numeric = are_numbers([row.fields for row in plain[1:] or plain])
    ids = {text for fields in later for text in fields[:2]}
    for row in sample:
        if not row.is_marked:
            return comment, rows[rows.index(row) :]
        names = _unmarked(row)
        names = names[1:] if row.is_comment and not names[0] and names[1:] else names
        is_header = len(names) in widths and (_are_known(names, context, is_list) or likely_ends(names) is not None)
        if len(names) == width > 1 and not (is_header or row.is_comment):
            is_header = _unlike(names, later) >= (1 if context.options.header else SURE if width > 2 else NAMED)
        if is_header and not _shares_ids(names[1:2], later if not has_usual_names(names) else []):
            comment = names
        elif row.is_comment:
            comment = None
        elif len(row.fields) == width > 1:
            if (is_edge := context.options.assumes("hash-ids")) is None:
                is_edge = not numeric and (row.fields[1] in ids or any(text.startswith(("#", "%")) for text in ids))
                if not is_edge and (not numeric or is_number(row.fields[1])):
                    text = f"the line that begins {shown(row.fields[0])} is skipped as a comment"
                    notices.append(Doubt(text, assume=("no-hash-ids", "hash-ids")))
            if is_edge:
                return comment, rows[rows.index(row) :]
    return None, []


def _starts(rows: list[Row], context: Context) -> dict[int, float]:
    """The rows that may be the first below a title, each with the points that it gains or loses by that."""
    width, slots = commonest((len(row.fields), row.slots) for row in reversed(rows))
    starts, like_edges = {0: 0.0}, 0
    for at, row in enumerate(rows[:TITLE_ROWS]):
        # One field fewer may be a header that leaves out the column of row names.
        size, is_named = len(row.fields), context.options.header is not False and has_usual_names(row.fields)
        is_uneven = size not in (width, width - 1) and row.slots != slots and context.options.header is not False
        is_uneven |= row.is_set_off and context.options.header is not False and not is_named and _is_prose(rows)
        is_odd = (size < 2 or is_uneven or not any(row.fields[:2])) and not is_number(row.fields[0])
        is_named = is_named or (context.options.header is not False and _are_known(_unmarked(row), context, False))
        if not like_edges:
            starts[at] = 0 if not is_odd else -2 if is_named and size > 1 else -2 * NAMED
        elif is_named and size >= width and like_edges <= 3:
            # Among edges between words, `from,to` is one more edge.
            fields = [row.fields for row in rows]
            if not any(_shares_ids(fields[above], fields[above + 1 :]) for above in range(at + 1)):
                starts[at] = -1
        like_edges += not is_odd
    return starts


def _follows_a_header(row: Row, points: float, rows: list[Row], context: Context, notices: list[str]) -> bool:
    """Whether this is a part without a header, of an export whose first part has one."""
    family, options = context.family, context.options
    if not family.names or len(family.names) != row.slots or points >= PLAIN or _unmarked(row) == family.names:
        return False
    if points > 0 and list_key(row.fields[0]) in LIST_NAMES:
        return False
    edges, chosen = _unmarked_rows(rows), family.chosen.get(tuple(family.names))
    if chosen and chosen.used[:2] != [0, 1]:
        own, theirs = (sharing(column(edges, one), column(edges, other)) for one, other in ((0, 1), chosen.used[:2]))
        if own >= 2 and not theirs:
            return False
    if points > 0 and not (family.is_apart or options.assumes("one-header")):
        if options.header:
            return False
        text = "files that do not begin with the first one's header are read as having none"
        notices.append(Doubt(text, assume=("one-header", None), header=(None, True)))
    notices.append("it has no header, so its columns have the names of the first file that has one")
    return True


def _has_row_names(row: Row, below: list[Row], is_header: bool, context: Context, notices: list[str]) -> bool:
    """R's write.table puts the names of the rows under no name of their own."""
    options, firsts = context.options, [other.fields[0] for other in below]
    is_longer = row.slots > 1 and {len(other.fields) for other in below} == {row.slots + 1}
    if options.header is False or not is_longer or len(set(firsts)) < len(firsts):
        return False
    if (assumed := options.assumes("row-names")) is not None:
        return assumed
    if all(other.quoted[:1] == (True,) for other in (row, *below)):
        return not any(map(is_number, row.fields))
    is_counter = are_row_numbers(firsts)
    if is_header and options.header is None:
        reading = "first is taken for the row's name, as R and pandas print it" if is_counter else "last is not used"
        ways = ("row-names", "no-row-names")[:: 1 if is_counter else -1]
        notices.append(Doubt(f"each row has a field more than the header, and the {reading}", assume=ways))
    return is_header and is_counter
