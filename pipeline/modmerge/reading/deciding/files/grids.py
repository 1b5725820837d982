"""From the first rows of text or a sheet to its `Grid`: whether it has a header, and how wide it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

from modmerge.reading.base import HEADER_FILE, VERTEX_FILE
from modmerge.reading.deciding.files.top import Likeness, Top, is_numbered_from_0, recurs
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import is_attribute
from modmerge.reading.deciding.sample import Fields, are_numbers, column, counts_rows, is_number, present
from modmerge.reading.meaning.columns import position_names
from modmerge.reading.meaning.values import shown, shown_row
from modmerge.reading.questions import answer, ask
from modmerge.reading.text.grid import ask_of_marked_lines
from modmerge.reading.text.rows import Row
from modmerge.spec.source import SPACES, Grid

_FEW_ROWS, _MANY_ROWS = 3, 20


class Totals(NamedTuple):
    """Of the first two columns of all the rows below the first, where they are whole numbers."""

    rows: int
    least: int
    largest: int
    has_1: bool


@dataclass
class Family:
    """What the files of one edge list tell each other."""

    is_several: bool = False
    names: tuple[str, ...] | None = None  # of the first header
    is_apart: bool = False  # whether its file holds nothing else
    headers: frozenset[tuple[str, ...]] = frozenset()  # first rows that several files share


class FoundGrid(NamedTuple):
    grid: Grid
    data: Fields  # its first rows
    # A first row that is data so far, and is so for sure only if one of its ids occurs in another row.
    open_row: Row | None = None


def find_grid(
    top: Top, blank: Grid, name: str, inquiry: Inquiry, family: Family, totals: Callable[[Grid], Totals | None]
) -> FoundGrid:
    """Decide whether the first row is a header, and where the data begins.

    `blank` has what is known of the grid so far. `totals` goes through the whole file.
    """
    options, row = inquiry.options, top.row
    if top.passed_over:
        ask_of_marked_lines(name, [shown_row(row.fields, row.line) for row in top.passed_over], likelier_edges=False)
    if top.title:
        inquiry.notice(f"{name}: the title {shown(top.title)} is skipped")
    if top.comment_names:
        return _described(blank, top, top.comment_names, False, inquiry)
    is_open = top.likeness is Likeness.OPEN and tuple(top.names) not in family.headers
    if not blank.is_list and _follows_a_header(top, name, inquiry, family):
        inquiry.notice(f"{name}: it has no header, so its columns have the names of the first file that has one")
        found = _described(blank, top, list(family.names or ()), False, inquiry)
        is_sure = not is_open or family.is_apart or options.assumes("one-header") or options.header is False
        return FoundGrid(replace(found.grid, has_header=False), found.data, None if is_sure else row)
    if _has_row_names(top, name, inquiry):
        return _described(blank, top, ["", *top.names], True, inquiry)
    if (has_header := options.header) is None:
        is_alone = not top.below and family.is_several and HEADER_FILE.search(name) is not None
        is_known = is_alone or tuple(top.names) in (family.names, *family.headers)
        if not (is_known or blank.is_list) and _is_preamble(top, blank, name, inquiry, totals):
            below = top._replace(row=top.below[0], below=top.below[1:])
            return _described(blank, below, None, False, inquiry)
        has_header = is_known or _is_header(top, name, inquiry)
        if not (has_header or blank.is_list) and options.assumes("title") is None:
            _check_is_like_the_rest(top, name)
    found = _described(blank, top, top.names if has_header else None, has_header, inquiry)
    if has_header and family.names is None and not (blank.is_list or is_number(top.names[0])):
        family.names, family.is_apart = found.grid.names, not top.below
    if options.header is None and top.likeness is Likeness.NAMES:
        return found._replace(grid=replace(found.grid, header_is_inferred=True))
    return found._replace(open_row=row if is_open and not has_header and options.header is None else None)


def ask_of_header(name: str, row: Row, below: Fields, likelier: bool = True, cause: str = "") -> NoReturn:
    answers = [answer("it is a header", header=True), answer("it is data", header=False)]
    ask(
        "header",
        f"{name}: is the first row a header, or data?{cause}",
        *(answers if likelier else reversed(answers)),
        rows=[shown_row(row.fields, row.line), *map(shown_row, below[:2])],
    )


def _described(blank: Grid, top: Top, names: list[str] | None, skips_row: bool, inquiry: Inquiry) -> FoundGrid:
    options, row, data = inquiry.options, top.row, top.data(skips_row)
    is_underlined = skips_row and bool(data) and all(re.fullmatch("-{2,}", text) for text in data[0])
    data = [fields for fields in data[is_underlined:] if fields != names]  # as SQLite and SQL Server print it
    rows, above = [row, *top.below], skips_row + is_underlined
    numeric_ends = are_numbers(data, (0,) if blank.is_list else (0, 1))
    width = max(len(names or row.fields), min(row.slots, max(map(len, data), default=0)))
    # Rows of numbers may leave out a third field, as in Infomap's lists of links.
    is_short_list = not skips_row and width <= 3 and numeric_ends and not blank.is_list
    if is_short_list and any(len(fields) == 3 for fields in data):
        width = 3
    if row.slots > width == 1 and not blank.is_list:
        width = 2
    delimiter = blank.dialect.delimiter if blank.dialect else "\t"
    # Without a header, further fields are at the end if no separator can have come of an id or a decimal.
    ends_are_safe = delimiter == "\t" or (numeric_ends and (width > 2 or delimiter != ","))
    is_assumed = options.assumes("extra-fields") or options.assumes("row-names") is False
    long_rows = is_assumed or blank.dialect is None or (names is None and ends_are_safe)
    grid = replace(
        blank,
        names=tuple(position_names(width) if names is None else [*names, *[""] * width][:width]),
        first_line=rows[above - 1].line + 1 if above else row.line,
        has_header=names is not None,
        numeric_ends=numeric_ends,
        hash_ids=_hash_ids(top, numeric_ends, inquiry),
        skips_repeated_header=bool(names)
        and options.assumes("repeated-headers") is not False
        and not (numeric_ends and are_numbers([names or []])),
        short_rows=is_short_list or blank.is_list or (names is None and numeric_ends),
        long_rows=long_rows or None,
        decimal_comma=options.assumes("decimal-comma"),
    )
    return FoundGrid(grid, data)


def _hash_ids(top: Top, numeric_ends: bool, inquiry: Inquiry) -> bool | None:
    """`#ai,#ml` is an edge if other rows show that ids begin so, or if its other id is in them."""
    if (assumed := inquiry.options.assumes("hash-ids")) is not None or numeric_ends or inquiry.options.is_linking:
        return assumed
    rows = [top.row, *top.below]
    has_marked_ids = any(text.startswith(("#", "%")) for row in rows for text in row.fields[1:2])
    return True if has_marked_ids else None


def _is_header(top: Top, name: str, inquiry: Inquiry) -> bool:
    names, data = top.names, top.data(True)
    if inquiry.links_by_position and top.likeness >= Likeness.NAMES:  # ids and values may look like any names
        ask_of_header(name, top.row, data, likelier=False)
    if top.likeness is Likeness.ABOVE_NUMBERS and len(names) > 2:
        is_named = any(len(text) == 1 or is_attribute(text) for text in names[2:])
        if not is_named and all(recurs([text], data) for text in names[:2]):
            ask_of_header(name, top.row, data, cause=" Its first two fields are ids below.")
    if top.likeness is Likeness.NAMES and inquiry.changing and inquiry.changing.is_headerless:
        ask_of_header(name, top.row, data)  # in a few rows, most ids occur once
    return top.likeness >= Likeness.NAMES


def _check_is_like_the_rest(top: Top, name: str) -> None:
    """A first row that begins with numbers may still be about the file, as `0 211 towns ID` is."""
    fields, data = top.row.fields, top.data(True)
    if len(data) < _FEW_ROWS or len(widths := {len(row) for row in data}) > 1 or not are_numbers(data):
        return
    has_words = any(
        present([text]) and not is_number(text) and are_numbers(data, [at]) for at, text in enumerate(fields)
    )
    if (len(fields) not in widths and top.row.slots != top.below[0].slots) or (has_words and are_numbers([fields])):
        ask(
            "title",
            f"{name}: the first row is unlike the others. Is it an edge, or a line about the file?",
            answer("it is an edge", assume="no-title"),
            answer("it is about the file", assume="title"),
            rows=[shown_row(row.fields, row.line) for row in (top.row, *top.below[:2])],
        )


def _is_preamble(top: Top, blank: Grid, name: str, inquiry: Inquiry, totals: Callable[[Grid], Totals | None]) -> bool:
    """Whether a first row of numbers above numbers is no edge: a line of counts, or pandas' names for the columns."""
    fields, data = top.row.fields, top.data(True)
    if not (
        data and all(text.isascii() and text.isdigit() and len(text) < 19 for text in fields) and are_numbers(data)
    ):
        return False
    ids = [float(text.replace(",", ".")) for at in (0, 1) for text in column(data, at) if is_number(text)]
    first, last = int(fields[0]), int(fields[-1])
    has_counts = first >= max(ids, default=0) and last >= max(2, len(data)) and len(set(fields[:-1])) == 1
    is_count_like = len(fields) == 1 or (len(fields) <= 3 and has_counts)
    is_spaced = blank.dialect is not None and blank.dialect.delimiter == SPACES
    is_pandas_like = is_numbered_from_0(fields) and not is_spaced and len(fields) == len(data[0])
    is_pandas_like &= not counts_rows([fields[0], *column(data, 0)]) and (0 not in ids or len(fields) > 2)
    if not (is_pandas_like or is_count_like):
        return False
    below = _described(blank, top, None, True, inquiry).grid
    if (found := totals(replace(below, names=tuple(position_names(max(2, len(data[0])))), long_rows=True))) is None:
        return False
    if is_pandas_like:
        if found.least > 2:
            inquiry.notice(f"{name}: the first row is pandas' numbers for the columns, as no id is near them")
            return True
        is_unused = found.least > 0 and (not found.has_1 or found.rows >= _MANY_ROWS)
        if is_unused or len(fields) > 2:
            ask_of_header(name, top.row, data, False, " pandas numbers its columns so.")
        return False
    vertices = found.largest + (found.least == 0)
    is_exact = (first, last) == (vertices, found.rows) and last > found.largest  # or else it is an edge just as well
    if is_exact or (len(fields) == 1 and first in (vertices, found.rows)):
        inquiry.notice(f"{name}: the first row counts the vertices and the edges, and is skipped")
        return True
    is_near = last == found.rows and (first == vertices or last > found.largest)
    if is_near or (0 <= first - found.largest <= 1 and len(fields) == 3):
        ask_of_header(name, top.row, data, False, " It may count the rest.")
    return False


def _follows_a_header(top: Top, name: str, inquiry: Inquiry, family: Family) -> bool:
    """Whether this is a part without a header, of an export whose first part has one."""
    if not family.names or len(family.names) != top.row.slots or VERTEX_FILE.search(name):
        return False
    if top.likeness >= Likeness.NAMES or tuple(top.names) in (family.names, *family.headers):
        return False
    is_assumed = family.is_apart or inquiry.options.assumes("one-header")
    return top.likeness is Likeness.DATA or bool(is_assumed) or not inquiry.options.header


def _has_row_names(top: Top, name: str, inquiry: Inquiry) -> bool:
    """R's write.table puts the names of the rows under no name of their own."""
    options, row, below = inquiry.options, top.row, top.below
    firsts = [other.fields[0] for other in below]
    is_longer = row.slots > 1 and {len(other.fields) for other in below} == {row.slots + 1}
    if options.header is False or not is_longer or len(set(firsts)) < len(firsts):
        return False
    if (assumed := options.assumes("row-names")) is not None:
        return assumed
    if all(other.quoted[:1] == (True,) for other in (row, *below)):
        return not any(map(is_number, row.fields))
    if top.likeness < Likeness.NAMES and not options.header:
        return False
    if any(firsts == [str(start + at) for at in range(len(firsts))] for start in (0, 1)):
        inquiry.notice(f"{name}: each row has a field more than the header, and begins with its number")
        return True
    if options.assumes("extra-fields") or len(below) < 2:
        return False
    ask(
        "row-names",
        f"{name}: each row has a field more than the header. Which one has no column?",
        answer("it is the last, which does not matter", assume="no-row-names"),
        answer("it is the first, which is the row's name, as R writes it", assume="row-names"),
        rows=[shown_row(other.fields, other.line) for other in (row, *below[:2])],
    )
