"""The points of a whole table, by which one way to split a file, or one sheet of a workbook, wins over another."""

from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from modmerge.reading.base import Context
from modmerge.reading.meaning.columns import choose_columns, position_names
from modmerge.reading.meaning.judge.ends import likeness
from modmerge.reading.meaning.judge.signs import are_numbers, column, commonest, form, leftover, sharing
from modmerge.reading.meaning.judge.top import PLAIN, Row, find_top
from modmerge.runtime.errors import InputError


class Verdict(NamedTuple):
    even: float = 0  # the share of rows that have the usual width, if that is at least 2
    leftovers: float = 0  # from 0 to 1
    is_named: bool = False  # whether the header names the ends
    shares_ids: bool = False
    others: float = 0  # the points of the other signs
    edges: object = None  # equal for readings that give the same graph

    @property
    def points(self) -> float:
        return 10 * self.even - 4 * self.leftovers + 8 * self.is_named + self.others


def judge(sample: list[Row], context: Context) -> Verdict:
    rows = [row for row in sample if not row.is_marked] or [row for row in sample if not row.is_comment]
    if not rows or (top := find_top(sample, context)) is None:
        return Verdict()
    used, is_named, width = [0, 1], False, commonest(row.slots for row in reversed(rows))
    with suppress(InputError):
        columns = choose_columns("", top.names or position_names(width), context)
        used, is_named = columns.used, top.points >= PLAIN and columns.chosen_by != "position"
    if not is_named and 2 * sum(row.slots > 1 for row in rows) < len(rows):
        return Verdict()
    ends = [column(top.edges, at) for at in used[:2]]
    are_whole = fmean([form(one) == form(other) == "whole" for one, other in zip(*ends, strict=True)] or [0])
    leftovers = fmean(_leftovers(row, used[:2]) for row in rows)
    has_numbers = not leftovers and any(are_numbers(top.edges, [at]) for at in range(2, min(width, 12)))
    has_header = top.points >= PLAIN and not _leftovers(top.row, used)
    return Verdict(
        even=fmean(row.slots == width for row in rows) * (width > 1),
        leftovers=leftovers,
        is_named=is_named,
        shares_ids=sharing(*ends) >= 2,
        others=likeness(*ends) + 8 * are_whole * (are_whole >= 0.5) + 2.5 * has_numbers + 3 * has_header,
        edges=[column(top.edges, at) for at in used],
    )


def _leftovers(row: Row, ends: list[int]) -> float:
    """Quotes make room for anything, and beside the ends may be free text."""
    bare = (at for at in range(len(row.fields[:12])) if row.quoted[at : at + 1] != (True,))
    return max((leftover(row.fields[at]) * (1 if at in ends else 0.7) for at in bare), default=0)
