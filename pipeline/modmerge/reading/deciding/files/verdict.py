"""How like an edge list some rows are: what decides between two ways to split a file, or between two sheets."""

import re
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from modmerge.reading.deciding.columns.named import named_columns
from modmerge.reading.deciding.files.top import Likeness, find_top
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.sample import (
    are_numbers,
    column,
    common_form,
    commonest,
    form,
    is_number,
    shared_ids,
    surely_share_ids,
)
from modmerge.reading.meaning.columns import position_names
from modmerge.reading.text.rows import Row
from modmerge.runtime.errors import InputError

CLOSE = 2  # a reading that wins by fewer points leaves a question
# How seldom a true id holds each of these.
_LEFTOVERS = {r"""[\t\x01\r\n]|\\['"]|^'.*'$""": 1, r"""^['"]|['"\\]$|^[(\[][^)\]]*$|^[^(\[]*[)\]]$""": 0.7}
_LEFTOVERS |= {";": 0.5, ",(?! )": 0.4, r"\|": 0.25, ",": 0.15}


class Verdict(NamedTuple):
    even: float = 0  # the share of rows that have the usual width, if that is at least 2
    leftovers: float = 0  # from 0 to 1: how far the fields seem still to hold separators, quotes or brackets
    is_named: bool = False  # whether the header names the ends
    shares_ids: bool = False
    others: float = 0  # the points of the other signs
    edges: object = None  # equal for readings that give the same graph

    @property
    def faults(self) -> float:
        return 1 - self.even + self.leftovers

    @property
    def points(self) -> float:
        return 10 * self.even - 4 * self.leftovers + 8 * self.is_named + self.others


def judge(sample: list[Row], inquiry: Inquiry) -> Verdict:
    rows = [row for row in sample if not row.is_marked] or [row for row in sample if not row.is_comment]
    if not rows or (top := find_top(sample, inquiry)) is None:
        return Verdict()
    header = inquiry.options.header
    has_header = not top.comment_names and (top.likeness >= Likeness.NAMES if header is None else header)
    used, is_named, width = [0, 1], False, commonest(row.slots for row in reversed(rows))
    with suppress(InputError):
        named = named_columns("", top.names if has_header else top.comment_names or position_names(width), inquiry)
        used, is_named = named.used, has_header and named.by_name
    if not is_named and 2 * sum(row.slots > 1 for row in rows) < len(rows):
        return Verdict()
    data = top.data(has_header or (top.likeness is Likeness.OPEN and header is None))
    one, other = (column(data, at) for at in used[:2])
    integer_share = fmean([form(a) == form(b) == "integer" for a, b in zip(one, other, strict=True)] or [0])
    leftovers = fmean(_leftovers(row, used[:2]) for row in rows)
    has_numbers = not leftovers and any(are_numbers(data, [at]) for at in range(2, min(width, 12)))
    others = _sharing(one, other) + (common_form(one) == common_form(other)) + 2.5 * has_numbers
    others += 8 * integer_share if integer_share >= 0.5 else 0
    others += 3 if has_header and not _leftovers(top.row, used) else 0
    even = fmean(row.slots == width for row in rows) if width > 1 else 0
    return Verdict(even, leftovers, is_named, surely_share_ids(one, other), others, [column(data, at) for at in used])


def _sharing(one: list[str], other: list[str]) -> float:
    """From 2 to 3 points if two columns share ids. Small numbers get a seventh of that."""
    if not (both := shared_ids(one, other)):
        return 0
    points = 2 + min(1, 2 * len(both) / max(len(set(one)), len(set(other))))
    return points if surely_share_ids(one, other) else points / 7


def _leftovers(row: Row, ends: list[int]) -> float:
    """Quotes make room for anything, and beside the ends may be free text."""
    bare = (at for at in range(len(row.fields[:12])) if row.quoted[at : at + 1] != (True,))
    return max((_leftover(row.fields[at]) * (1 if at in ends else 0.7) for at in bare), default=0)


def _leftover(text: str) -> float:
    if text.isalnum() or is_number(text):
        return 0
    return next((weight for pattern, weight in _LEFTOVERS.items() if re.search(pattern, text[:1000])), 0)
