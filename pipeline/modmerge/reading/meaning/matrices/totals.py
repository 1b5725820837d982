"""The margins of a matrix: a last column and a last row that hold the sums of the others."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple, NoReturn

import numpy as np

from modmerge.reading.base import Context
from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers
from modmerge.spec.source import Matrix

TOTAL = re.compile(r"(?i)all|(grand )?(totals?|sum)")


class Cells(NamedTuple):
    """Some rows of a matrix: their labels, and the entries that are not 0."""

    labels: list[str]
    row: Numbers
    column: Numbers
    weight: Numbers

    def where(self, kept: Numbers) -> "Cells":
        return Cells(self.labels, self.row[kept], self.column[kept], self.weight[kept])


def are_sums(totals: Numbers, sums: Numbers) -> bool:
    return bool(np.allclose(totals, sums, rtol=1e-9, atol=0))


def ask_of_totals(name: str, label: str) -> NoReturn:
    ask(
        "totals",
        f"{name}: {shown(label)} does not hold the exact sums. Is it a vertex, or a margin of totals?",
        answer("it is a vertex", assume="no-totals"),
        answer("it holds totals", assume="totals"),
    )


def without_totals(parts: Iterable[Cells], columns: list[str], matrix: Matrix, context: Context) -> Iterator[Cells]:
    """`columns` has the labels of all, with that of any totals last."""
    name, width = context.layout.path, len(columns) - matrix.total_column
    sums, height = np.zeros(width), 0
    for cells, following in pairwise(chain(parts, [None])):
        assert cells is not None
        if matrix.total_column:
            inner, margin = cells.where(cells.column < width), cells.where(cells.column == width)
            row_sums = (np.bincount(part.row, part.weight, len(cells.labels)) for part in (inner, margin))
            if matrix.totals_are_inferred and not are_sums(*row_sums):
                ask_of_totals(name, columns[-1])
            cells = inner
        height += len(cells.labels)
        sums += np.bincount(cells.column, cells.weight, width)
        if following is None and matrix.total_row is not False and not context.hints.is_cut:
            label, is_last = cells.labels[-1], cells.row == len(cells.labels) - 1
            last = np.bincount(cells.column[is_last], cells.weight[is_last], width)
            is_named = bool(TOTAL.fullmatch(label)) or (matrix.total_column and label == columns[-1])
            is_exact = are_sums(2 * last, sums) and (is_named or (height > 3 and last.max() > 1))
            if is_exact or (is_named and matrix.total_row):
                context.notice(f"the row {shown(label)} holds the totals, and is no vertex")
                cells = cells.where(~is_last)._replace(labels=cells.labels[:-1])
            elif is_named:
                ask_of_totals(name, label)
        yield cells
