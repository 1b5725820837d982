"""Find the title, the header and the first edge among the first rows of delimited text."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modmerge.reading.base import Context, Doubt
from modmerge.reading.meaning.columns import Columns, asked_names, choose_columns, has_usual_ends, has_usual_names
from modmerge.reading.meaning.values import shown
from modmerge.reading.text.comments import plain_comments
from modmerge.reading.text.dialect import SAMPLE_ROWS, TITLE_ROWS, is_number
from modmerge.reading.text.rows import SPACES, Rows
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options

COLUMN_LIMIT = 100_000
_NO_VALUE = {"", "na", "n/a", "nan", "null", "none", "inf", "-inf", "infinity", "?", "-", "\\n"}


@dataclass(frozen=True)
class Layout:
    columns: Columns
    # The index of the first row that is surely not above the edges.
    body: int
    header: list[str] | None
    # A first row that is the header unless one of its ends occurs again, which only the whole file can tell.
    doubtful: int | None
    has_title: bool
    # Whether the ends in the sample are all numbers.
    numeric: bool
    # A row is too short below `fewest` fields, and too long if it passes both the columns and `slots`.
    fewest: int
    slots: int
    has_row_names: bool


class _Row(NamedTuple):
    place: int
    fields: list[str]
    slots: int
    marked: bool

    def field(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""


def find_layout(rows: Rows, delimiter: str, name: str, context: Context) -> Layout | None:
    """None if these rows are only comments."""
    options = context.options
    sample = _sample(rows, delimiter, name, context)
    if not sample:
        return None
    # Files joined end to end repeat their header, which must not hide that the rest is numbers.
    others = [row for row in sample if row.fields != sample[0].fields]
    if options.header is not False and _are_numeric(others, 0, 1):
        sample = [sample[0], *others]
    titles = 0 if options.header is False else _count_titles(sample, options)
    is_header = options.header if options.header is not None else _is_header(sample[titles:], options)
    if options.header is None and context.changing and context.changing.finds_ends(_unmarked(sample[titles].fields)):
        is_header = True
    has_row_names = options.header is not False and _has_row_names(rows, sample[titles:], is_header, context)
    is_header = True if has_row_names else is_header
    if titles and is_header is False and not _are_numeric(sample[titles:], 0, 1):
        titles = 0
    top, below = sample[titles], [row for row in sample[titles + 1 :] if not row.marked]
    if titles:
        context.notice(f"the title above line {rows.line_of(top.place)} is skipped: {shown(sample[0].fields[0])}")

    header = [""] * has_row_names + _unmarked(top.fields) if is_header else None
    if not is_header and options.header is not False and (header := _commented_header(rows, top, options)):
        is_header = False
    body = sample[titles + bool(is_header) :]
    plain = below if is_header else [top, *below]

    width = max(2, len(header or top.fields), min(top.slots, max((len(row.fields) for row in below), default=0)))
    # Rows of numbers may leave out a third field.
    optional_third = header is None and width <= 3 and _are_numeric(plain, 0, 1)
    if optional_third and any(len(row.fields) == 3 for row in below):
        width = 3
    if top.slots < 2:
        raise InputError(
            f"{name}, line {rows.line_of(top.place)}: {shown(top.fields[0])} is one field, and an edge has two ends; "
            "name the separator with --delimiter"
        )
    if header is None and options.format is None and not asked_names(options):
        _doubt_lists([row for row in plain if not row.marked], optional_third, name, context)
    names = header and header + [""] * (width - len(header))
    columns = choose_columns(name, names or width, context)
    numeric = _are_numeric([row for row in plain if not row.marked], columns.source, columns.target)
    is_safe = optional_third or (header is None and numeric and columns.used == [0, 1])
    return Layout(
        columns=columns,
        body=top.place + (is_header is not False),
        header=header,
        doubtful=top.place if is_header is None else None,
        has_title=titles > 0,
        numeric=numeric and bool(body),
        # Between spaces an empty field leaves no trace, so the fields of a short row may have moved.
        fewest=width if delimiter == SPACES and width > 2 and not is_safe else 0,
        slots=top.slots,
        has_row_names=has_row_names,
    )


def _has_row_names(rows: Rows, sample: list[_Row], is_header: bool | None, context: Context) -> bool:
    """R's write.table puts the names of the rows under no name of their own."""
    top, *below = sample
    firsts = [row.fields[0] for row in below]
    if top.slots < 2 or {len(row.fields) for row in below} != {top.slots + 1} or len(set(firsts)) < len(firsts):
        return False
    if rows.is_quoted(top.place) and all(rows.is_quoted(row.place) for row in below):
        return not any(map(is_number, top.fields))
    is_counter = firsts == [str(number + 1) for number in range(len(firsts))]
    if is_header and context.options.header is None:
        reading = "first is taken for the row's name, as R writes it" if is_counter else "last is not used"
        context.notice(Doubt(f"each row has a field more than the header, and the {reading}; if so, give --header"))
    return bool(is_header) and is_counter


def _doubt_lists(sample: list[_Row], may_be_weights: bool, name: str, context: Context) -> None:
    """Rows of uneven length whose further fields are ids too."""
    lengths = {len(row.fields) for row in sample}
    ids = {text for row in sample for text in row.fields[:2]}
    further = [text for row in sample for text in row.fields[2:]]
    is_alike = (
        all(map(str.isdigit, further))
        if all(map(str.isdigit, ids))
        else 4 * sum(t in ids for t in further) >= len(further)
    )
    if len(lengths) < 2 or not further or not is_alike or len({row.fields[0] for row in sample}) < len(sample):
        return
    text = "rows of uneven length may be an adjacency list; give --format adjlist if so, or else --format text"
    if not may_be_weights or lengths != {2, 3}:
        raise InputError(f"{name}: {text}")
    context.notice(Doubt(text))


def _sample(rows: Rows, delimiter: str, name: str, context: Context) -> list[_Row]:
    """The first rows, from the first that is not a comment."""
    marked = rows.marked()
    places = np.flatnonzero(~plain_comments(rows, delimiter))[:SAMPLE_ROWS].tolist()
    if wide := [place for place in places if rows.count[place] > COLUMN_LIMIT]:
        raise InputError(f"{name}, line {rows.line_of(wide[0])}: more than the limit of {COLUMN_LIMIT:,} columns")
    sample = [_Row(place, rows.fields(place), int(rows.slots[place]), bool(marked[place])) for place in places]
    if not sample:
        return []
    unmarked = [row for row in sample if not row.marked]
    width = Counter(len(row.fields) for row in unmarked or sample).most_common(1)[0][0]
    numeric = _are_numeric(unmarked[1:] or unmarked, 0, 1)
    later = [row for row in sample if not unmarked or row.place >= unmarked[0].place]
    ids = {text for row in later for text in row.fields[:2]}
    has_tags = any(text.startswith(("#", "%")) for text in ids)

    # A leading `#a,b` is an edge if it is like the rows below it.
    for start, row in enumerate(sample):
        if not row.marked:
            return sample[start:]
        if len(row.fields) != width or width < 2:
            continue
        if _is_named_header(_unmarked(row.fields), context.options):
            return sample[start:]
        if numeric and not is_number(row.fields[1]):
            continue
        if not numeric and (has_tags or row.fields[1] in ids):
            return sample[start:]
        context.notice(
            Doubt(f"line {rows.line_of(row.place)} is skipped as a comment; if it is an edge, quote its first id")
        )
    return []


def _unmarked(names: list[str]) -> list[str]:
    """The names of a header, without the mark of a comment. `#` alone heads a column of row numbers."""
    return [names[0].lstrip("#% "), *names[1:]]


def _is_named_header(fields: list[str], options: Options) -> bool:
    asked = asked_names(options)
    return has_usual_names(fields) or any(text.casefold() in asked and not text.isdigit() for text in fields)


def _commented_header(rows: Rows, top: _Row, options: Options) -> list[str] | None:
    """The names in a comment just above the first edge, such as `# source target weight`."""
    if top.place == 0 or not rows.marked()[top.place - 1]:
        return None
    names = _unmarked(rows.fields(top.place - 1))
    if not names[0] and len(names) > len(top.fields):
        names = names[1:]
    return names if len(names) == len(top.fields) and _is_named_header(names, options) else None


def _count_titles(sample: list[_Row], options: Options) -> int:
    top = sample[0]
    # "Links from A to B" has usual names too.
    is_prose = any(row.slots != top.slots and has_usual_ends(row.fields) for row in sample[1:3])
    if len(top.fields) > 1 and not is_prose and _is_named_header(_unmarked(top.fields), options):
        return 0
    width, slots = Counter((len(row.fields), row.slots) for row in reversed(sample)).most_common(1)[0][0]
    for count, row in enumerate(sample[:TITLE_ROWS]):
        if count and len(row.fields) >= width and _is_named_header(row.fields, options):
            # Among edges between words, `from,to` is one more edge.
            like_edges = sum(len(above.fields) == len(row.fields) for above in sample[:count])
            recur = any(_share_ids([sample[above]], sample[above + 1 :]) for above in range(count + 1))
            if not like_edges or (like_edges <= 3 and not recur):
                return count
    for count, row in enumerate(sample[:TITLE_ROWS]):
        size = len(row.fields)
        # One field fewer may be a header that leaves out the column of row names.
        is_odd = size < 2 or (size not in (width, width - 1) and row.slots != slots)
        if not is_odd or is_number(row.fields[0]):
            return count
    return 0


def _share_ids(above: list[_Row], below: list[_Row]) -> bool:
    ids = {text for row in below for text in row.fields[:2]}
    return any(text in ids for row in above for text in row.fields[:2] if not is_number(text))


def _is_header(sample: list[_Row], options: Options) -> bool | None:
    """None if it hangs on whether the names occur again."""
    top, below = sample[0], [row for row in sample[1:] if not row.marked] or sample[1:]
    names = _unmarked(top.fields)
    if _is_named_header(names, options):
        return True
    if not below or len(names) < 2:
        return False
    # pandas leaves its index unnamed, and numbers the columns of a frame that has no names.
    if not names[0] and len(names) > 2:
        numbered = names[1:] == [str(place) for place in range(len(names) - 1)]
        if numbered or not (any(map(is_number, names)) or _share_ids([top], below)):
            return True
    if any(map(is_number, names[:2])):
        return False
    for column, text in enumerate(names):
        values = [row.field(column) for row in below if row.field(column).lower() not in _NO_VALUE]
        if values and all(map(is_number, values)) and not is_number(text) and text.lower() not in _NO_VALUE:
            return True
    repeats = len(set(names)) < len(names) or any(row.field(i) == text for row in below for i, text in enumerate(names))
    could_be_names = all(re.match(r"(?![-+.]?\d)[^\n]", text) for text in names)
    return None if could_be_names and not repeats and not _share_ids([top], below) else False


def _are_numeric(sample: list[_Row], *columns: int) -> bool:
    return bool(sample) and all(is_number(row.field(column)) for row in sample for column in columns)
