"""The top of text or a sheet: which rows are comments and titles, and how like a header the first of the others is."""

import re
import unicodedata
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import (
    GROUP_NAMES,
    LIST_NAMES,
    are_a_pair,
    has_usual_names,
    is_attribute,
    likely_ends,
    list_key,
    stem,
    words,
)
from modmerge.reading.deciding.sample import (
    NO_VALUE,
    Fields,
    are_numbers,
    column,
    commonest,
    form,
    is_number,
    present,
)
from modmerge.reading.meaning.columns import END_NAMES
from modmerge.reading.text.rows import Row

TITLE_ROWS = 20
_COLUMNS_JUDGED = 50
_MANY_ROWS = 20


class Likeness(IntEnum):
    """Of a first row to a header."""

    DATA = 0  # its ids recur below, or it is numbers like the rest
    OPEN = 1  # the sample does not tell
    NAMES = 2  # it is words such as people give to columns, or unlike the ids in form or case
    ABOVE_NUMBERS = 3  # it is text above a column of numbers, or pandas' numbers above text
    KNOWN = 4  # it has the usual names, or one that an option gives


class Top(NamedTuple):
    row: Row  # the first below any comments and titles
    below: list[Row]
    likeness: Likeness
    comment_names: list[str] | None  # of a comment just above it, if that is the header
    title: str | None
    passed_over: list[Row]  # marked lines above it, which are like edges and which nothing shows to be none

    @property
    def names(self) -> list[str]:
        return _unmarked(self.row)

    def data(self, has_header: bool) -> list[list[str]]:
        return _data(self.below if has_header else [self.row, *self.below])


def find_top(sample: list[Row], inquiry: Inquiry, is_list: bool = False) -> Top | None:
    """Find the first row below any comments and titles, or None if there are only comments.

    A list has a row for each vertex, and may have one column.
    """
    like_data = _marked_like_data(sample) if inquiry.links_by_position else []
    if (are_data := inquiry.options.assumes("hash-ids")) and like_data:
        sample = [row._replace(is_marked=False, is_comment=False) if row in like_data else row for row in sample]
    rows = [row for row in sample if not row.is_comment]
    comment, start, passed_over = _below_comments(sample, inquiry, is_list)
    if are_data is None and like_data and not inquiry.options.header:
        passed_over = like_data
    if start == len(rows):
        return None
    titles = 0 if is_list else _count_titles(rows[start:], inquiry)
    if (is_title := inquiry.options.assumes("title")) is not None and not is_list:
        titles = max(titles, int(len(rows) > start + 1)) if is_title else 0
    row, *below = rows[start + titles :]
    # Files joined end to end repeat their header, which must not pass for its ids recurring.
    others = [other for other in below if other.fields != row.fields]
    likeness = likeness_of(_unmarked(row), _data(others), inquiry, is_list)
    if row.is_marked and likeness is not Likeness.KNOWN:  # it has been found to be an edge
        likeness = Likeness.DATA
    if comment and (likeness >= Likeness.NAMES or inquiry.options.header is False):
        comment = None
    title = max(rows[start].fields, key=len) if titles else None
    return Top(row, below, likeness, comment, title, passed_over)


def likeness_of(names: list[str], below: Fields, inquiry: Inquiry, is_list: bool = False) -> Likeness:
    if _are_known(names, inquiry, is_list):
        return Likeness.KNOWN
    if len(names) < 2 and not is_list:
        return Likeness.DATA
    columns = [column(below, at) for at in range(len(names[:_COLUMNS_JUDGED]))]
    if below and _is_of_pandas(names, below):
        return Likeness.ABOVE_NUMBERS
    if any(map(is_number, names[:2])):
        return Likeness.DATA
    for text, values in zip(names, map(present, columns), strict=False):
        if values and not is_number(text) and text.lower() not in NO_VALUE and all(map(is_number, values)):
            return Likeness.ABOVE_NUMBERS
    if recurs(names[:2], below) or any(re.match(r"[-+.]?\d", text) for text in names):
        return Likeness.DATA
    if any(map(_is_no_name, names[:2])):
        return Likeness.DATA
    if _has_pair_of_names(names, columns):
        return Likeness.NAMES
    if len(set(names)) < len(names) or any(text in values for text, values in zip(names, columns, strict=False)):
        return Likeness.DATA
    if not below:
        return Likeness.DATA
    unlike = [_is_unlike(text, present(values)) for text, values in zip(names[:2], columns, strict=False)]
    is_unlike = all(unlike) or (any(unlike) and len(below) >= _MANY_ROWS)
    has_a_name = list_key(names[0]) in LIST_NAMES or any(is_attribute(text) or "id" in words(text) for text in names)
    return Likeness.NAMES if is_unlike or has_a_name else Likeness.OPEN


def recurs(texts: list[str], below: Fields) -> bool:
    """Whether any of these words is in the first two columns below."""
    return any(text in row[:2] for text in texts if text and not is_number(text) for row in below)


def is_numbered_from_0(names: list[str]) -> bool:
    return len(names) > 1 and names == [str(place) for place in range(len(names))]


def _are_known(names: list[str], inquiry: Inquiry, is_list: bool) -> bool:
    if any(text.casefold() in inquiry.asked_names and not text.isdigit() for text in names):
        return True
    if is_list:
        keys = [*map(list_key, names)]
        return bool({*keys} & {*LIST_NAMES} or {*keys[1:]} & {*GROUP_NAMES}) or keys[0] in END_NAMES
    return has_usual_names(names) or (inquiry.changing is not None and inquiry.changing.finds_ends(names))


def _is_of_pandas(names: list[str], below: Fields) -> bool:
    """pandas leaves its index unnamed, numbers the columns that have no names, and calls others `level_0`."""
    if len(names) > 2 and not names[0]:
        return is_numbered_from_0(names[1:]) or not (any(map(is_number, names)) or recurs(names[:2], below))
    if is_numbered_from_0(names):
        return any(
            not any(map(is_number, column(below, at))) and present(column(below, at)) for at in range(len(names))
        )
    return names[:2] in (["level_0", "level_1"], ["index", "0"], ["index", "variable"]) and not recurs(names[:2], below)


def _is_no_name(text: str) -> bool:
    return bool(re.search(r"@\w+\.|://", text[:200])) or sum(map(str.isdigit, text)) > 4


def _has_pair_of_names(names: list[str], columns: list[list[str]]) -> bool:
    pairs = [likely_ends(names), *((at, at + 1) for at in range(len(columns) - 1))]
    if not any(pair and are_a_pair(names[pair[0]], names[pair[1]]) for pair in pairs):
        return False
    # Among ids such as `node3` or `c`, neither `node1` nor `a` need be a name.
    stems = {word for values in columns for value in values for word in words(value)[:1]}
    has_stem_of_ids = any(stem(text) in stems and len(stem(text)) > 1 for text in names)
    are_letters = any(
        len(name) == len(text) == 1 for name, values in zip(names[:2], columns, strict=False) for text in values
    )
    return not (has_stem_of_ids or are_letters)


def _is_unlike(name: str, ids: list[str]) -> bool:
    """Whether all the ids have a trait of form or case that the name lacks."""
    if len(set(ids)) < 3 or not name:
        return False
    shared = set.intersection(*map(_traits, ids))
    is_time = all(form(text) == "time" for text in ids)
    return is_time or bool(shared - _traits(name) - ({"capitalised"} if name.isupper() else set()))


def _traits(text: str) -> set[str]:
    letters = [mark for mark in text[:100] if mark.isalpha()]
    traits = {
        "digits": any(map(str.isdigit, text[:100])),
        "address": "@" in text or "/" in text,
        "lower case": text.islower(),
        "upper case": text.isupper(),
        "capitalised": text[:1].isupper(),
    }
    scripts = {unicodedata.name(mark, "").partition(" ")[0] for mark in letters[:1]} & {"LATIN"}
    return {trait for trait, holds in traits.items() if holds} | (scripts or ({"other script"} if letters else set()))


def _unmarked(row: Row) -> list[str]:
    """The names of a header, without the mark of a comment. `#` alone heads a column of row numbers."""
    return [row.fields[0].lstrip("#% "), *row.fields[1:]]


def _data(rows: list[Row]) -> list[list[str]]:
    return [row.fields for row in rows if not row.is_marked] or [row.fields for row in rows]


def _marked_like_data(sample: list[Row]) -> list[Row]:
    """The marked lines at the top that have as many fields as the table."""
    width = commonest(row.slots for row in sample) if sample else 0
    return [row for row in takewhile(lambda row: row.is_marked, sample) if row.slots == width > 1]


def _below_comments(sample: list[Row], inquiry: Inquiry, is_list: bool) -> tuple[list[str] | None, int, list[Row]]:
    """The names in a comment that is the header; how many marked lines are no data; and those of them like edges."""
    rows = [row for row in sample if not row.is_comment]
    plain = [row for row in rows if not row.is_marked]
    width = commonest(len(row.fields) for row in plain or rows) if rows else 0
    later = [row.fields for row in rows if not plain or row.line >= plain[0].line]
    is_numeric = are_numbers([row.fields for row in plain[1:] or plain])
    ids = {text for fields in later for text in fields[:2]}
    comment, start, passed_over = None, 0, list[Row]()
    for row in sample:
        if not row.is_marked:
            break
        names = _unmarked(row)
        names = names[1:] if row.is_comment and not names[0] and names[1:] else names
        if _is_header_in_comment(row, names, later, width, inquiry, is_list):
            comment = names
        elif row.is_comment:
            comment = None
        elif len(row.fields) == width > 1:
            has_signs = row.fields[1] in ids or any(text.startswith(("#", "%")) for text in ids)
            if (is_edge := inquiry.options.assumes("hash-ids")) or (is_edge is None and has_signs and not is_numeric):
                break
            if is_edge is None and not is_numeric:
                passed_over.append(row)
        start += not row.is_comment
    return comment, start, passed_over


def _is_header_in_comment(
    row: Row, names: list[str], later: Fields, width: int, inquiry: Inquiry, is_list: bool
) -> bool:
    if len(names) not in {width, *map(len, later)} or (recurs(names[1:2], later) and not has_usual_names(names)):
        return False
    if _are_known(names, inquiry, is_list) or likely_ends(names) is not None:
        return True
    if len(names) != width or width < 2:
        return False
    likeness = likeness_of(names, later, inquiry)
    if row.is_comment:  # most are prose, so only two names such as `# caller callee` will do
        return likeness > Likeness.DATA and are_a_pair(names[0], names[1]) and width > 2
    if inquiry.options.header:
        return likeness > Likeness.DATA
    return likeness is Likeness.ABOVE_NUMBERS and width > 2


def _count_titles(rows: list[Row], inquiry: Inquiry) -> int:
    """The rows above the table. One that may be a damaged edge is none, and is refused later."""
    width, slots = commonest((len(row.fields), row.slots) for row in reversed(rows))
    may_be_header, fields = inquiry.options.header is not False, [row.fields for row in rows]
    is_known = [may_be_header and _are_known(_unmarked(row), inquiry, False) for row in rows[:TITLE_ROWS]]

    def is_odd(at: int) -> bool:
        row, size = rows[at], len(rows[at].fields)
        # One field fewer may be a header that leaves out the column of row names.
        is_uneven = may_be_header and size not in (width, width - 1) and row.slots != slots
        is_heading = at == 0 and _is_set_off(rows) and _is_prose(rows) and not is_known[0]
        return (size < 2 or is_uneven or is_heading or not any(row.fields[:2])) and not is_number(row.fields[0])

    odd = next((at for at in range(len(is_known)) if not is_odd(at)), 0)
    for at in range(odd, min(odd + 4, len(is_known))):
        # Among edges between words, `from,to` is one more edge.
        if is_known[at] and (at == odd or len(fields[at]) >= width):
            return at if at == odd or not any(recurs(fields[up][:2], fields[up + 1 :]) for up in range(at + 1)) else 0
    for at in range(odd):
        if is_known[at] and len(fields[at]) > 1:
            return at
    has_header = likeness_of(_unmarked(rows[odd]), _data(rows[odd + 1 :]), inquiry) > Likeness.DATA
    is_sure = inquiry.options.header or (has_header and may_be_header) or are_numbers(fields[odd:]) or _is_prose(rows)
    return odd if is_sure else 0


def _is_set_off(rows: list[Row]) -> bool:
    """By a blank line, from rows that have none between them."""
    return len(rows) > 2 and rows[1].line - rows[0].line > 1 == rows[2].line - rows[1].line


def _is_prose(rows: list[Row]) -> bool:
    """The first has more words than any id below it."""
    first, *others = (max(len(text.split()) for text in row.fields[:2]) for row in rows)
    return first > max(others, default=first)
