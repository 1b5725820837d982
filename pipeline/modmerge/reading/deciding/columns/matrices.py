"""Whether a table is a matrix with a row and a column for each vertex, and of which shape."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.deciding.names import has_usual_names
from modmerge.reading.deciding.sample import Fields, Sample, column, is_number
from modmerge.reading.meaning.columns import ROW_INDEX
from modmerge.reading.meaning.matrices.labelled import NO_EDGE, TRUE
from modmerge.reading.meaning.matrices.totals import TOTAL, are_sums, ask_of_totals
from modmerge.reading.meaning.values import shown_row
from modmerge.reading.questions import answer, ask
from modmerge.runtime.batches.arrays import Numbers
from modmerge.spec.source import Matrix

Evidence = Literal["matrix", "likely", "unlikely", "edges"]
_TOP_ROWS = 7
_TABLES = ("text", "csv", "tsv", "snap")


class LabelledTable(NamedTuple):
    """A table as it would be as a matrix."""

    name: str
    corner: str  # the name of the column of labels
    columns: list[str]
    rows: Fields  # each is a label, and then an entry for each column
    is_index: bool = False  # whether the labels are a frame's index, which any frame has

    @property
    def labels(self) -> list[str]:
        return column(self.rows, 0)

    def cells(self) -> Numbers:
        width = len(self.columns)
        return np.array([[_entry(text) for text in [*row[1:], *[""] * width][:width]] for row in self.rows])


def is_asked(inquiry: Inquiry) -> bool:
    return (inquiry.options.format or "").lower() == "matrix"


def may_be_matrix(names: Sequence[str], inquiry: Inquiry) -> bool:
    """Whether the options and the first row allow that the table is a matrix."""
    if is_asked(inquiry) or (inquiry.options.format or "").lower() in _TABLES:
        return is_asked(inquiry)
    return not (inquiry.options.header is False or inquiry.asked_names or has_usual_names(names))


def is_matrix(table: LabelledTable, inquiry: Inquiry) -> bool:
    evidence = "matrix" if is_asked(inquiry) else _evidence(table)
    if evidence in ("matrix", "edges"):
        return evidence == "matrix"
    has_no_corner = table.is_index or ROW_INDEX.fullmatch(table.corner)
    source, target = table.columns[:2] if has_no_corner else (table.corner, table.columns[0])
    answers = [answer("it is a matrix", format="matrix"), answer("it lists edges", source=source, target=target)]
    ask(
        "matrix",
        f"{table.name}: is this a matrix with labels, or a list of edges?",
        *(answers if evidence == "likely" else reversed(answers)),
        rows=[shown_row(row) for row in ([table.corner, *table.columns], *table.rows[:3])],
    )


def find_matrix(sample: Sample, inquiry: Inquiry) -> Matrix | None:
    """Describe a typed table if it is a matrix. pandas stores its index last, so any column may hold the labels."""
    names, places = sample.names, range(len(sample.names))
    if len(names) < 3 or not may_be_matrix(names, inquiry) or not (rows := sample.rows):
        return None
    if lacks_row_labels(names, rows, sample.is_whole):
        implied = [[label, *row] for label, row in zip(names, rows, strict=False)]
        return describe(LabelledTable(sample.name, "", names, implied), None, inquiry)
    texts = [at for at in places if rows[0][at] and not all(is_number(row[at]) for row in rows if row[at])]
    at = next((at for at in places if ROW_INDEX.fullmatch(names[at])), texts[0] if len(texts) == 1 else 0)
    rows = [[row[at], *row[:at], *row[at + 1 :]] for row in rows]
    table = LabelledTable(sample.name, names[at], [*names[:at], *names[at + 1 :]], rows, is_index=at > 0)
    return describe(table, at, inquiry) if is_matrix(table, inquiry) else None


def describe(table: LabelledTable, labels_at: int | None, inquiry: Inquiry) -> Matrix:
    options, columns, labels = inquiry.options, table.columns, table.labels
    assumed = options.assumes("totals")
    has_total_column = _has_total_column(table, inquiry) if assumed is None else assumed and len(columns) > 1
    if assumed and not TOTAL.fullmatch(columns[-1]) and TOTAL.fullmatch(labels[-1] if labels else ""):
        has_total_column = False
    if has_total_column:
        columns, labels = columns[:-1], [label for label in labels if label != columns[-1]]
    if assumed is not False and labels and TOTAL.fullmatch(labels[-1]) and labels[-1] not in columns:
        labels = labels[:-1]
    shape: Literal["square", "renamed", "numbered", "two-mode"] = "two-mode"
    if options.bipartite:
        pass
    elif _is_renamed(columns, labels):
        shape = "renamed"
    elif options.bipartite is None and all(map(str.isdigit, columns)):
        shape = "numbered"  # numbers that label both rows and columns may be two kinds of thing
    elif is_square(columns, labels):
        shape = "square"
    is_crosstab = not ROW_INDEX.fullmatch(table.corner)
    return Matrix(labels_at, shape, is_crosstab, has_total_column, assumed, totals_are_inferred=assumed is None)


def is_square(columns: list[str], top_rows: list[str]) -> bool:
    return set(top_rows) <= set(columns) and len(set(top_rows)) >= min(len(columns), _TOP_ROWS)


def lacks_row_labels(names: list[str], rows: Fields, is_whole: bool) -> bool:
    """A matrix with a row for each name, and zeros down the diagonal."""
    fits = len(rows) == len(names) if is_whole else len(rows) <= len(names)
    if len(names) < 3 or not fits or len({"", *names}) <= len(names):
        return False
    is_hollow = all(at < len(row) and re.match(NO_EDGE, row[at]) for at, row in enumerate(rows))
    return is_hollow and all(len(row) <= len(names) and all(map(_is_entry, row)) for row in rows)


def is_bare_square(rows: Fields, is_whole: bool) -> bool:
    """Numbers without labels, with as many rows as columns. A small one must look like a matrix too."""
    width = len(rows[0])
    fits = len(rows) == width if is_whole else len(rows) <= width
    if width < 3 or not fits or not all(len(row) == width and all(map(is_number, row)) for row in rows):
        return False
    cells = np.array([[_entry(text) for text in row] for row in rows])
    is_mirrored = len(rows) == width and np.allclose(cells, cells.T)
    return width > 4 or is_mirrored or len(set(cells.diagonal())) == 1 or bool((cells[:, :2] % 1).any())


def _evidence(table: LabelledTable) -> Evidence:
    names, labels = table.columns, table.labels
    has_labels = len({"", *names}) > len(names) > 1 and len(set(labels)) == len(labels) > 1
    if not has_labels or is_number(table.corner):
        return "edges"
    is_numbered, has_corner = all(map(is_number, labels)), not ROW_INDEX.fullmatch(table.corner)
    if len(names) > 2 and not is_numbered and is_square(names, labels):
        return "matrix"  # whatever its cells hold: a stray one is refused with its line
    if not all(len(row) <= len(names) + 1 and all(map(_is_entry, row[1:])) for row in table.rows):
        return "edges"
    cells = table.cells()
    is_mirrored = len(cells) == len(names) and bool(np.allclose(cells, cells.T))
    is_hollow = not cells.diagonal().any()
    # Among rows of numbers, a word and then numbers is no edge.
    if (has_corner and is_numbered and all(map(str.isdigit, names))) or (is_mirrored and is_hollow and len(cells) > 2):
        return "matrix"
    if is_square(names, labels):
        # pandas numbers the rows and the columns of a small edge list in just this way.
        return "matrix" if not is_numbered or len(names) > 3 or is_hollow or is_mirrored else "edges"
    if len(names) > 2 and TOTAL.fullmatch(names[-1]) and are_sums(cells[:, -1], cells[:, :-1].sum(axis=1)):
        return "matrix"
    if is_numbered and (table.is_index or len(names) <= 3):
        return "edges"
    ends = cells.T[:2]
    like_ids = any(2 * len(np.unique(ids)) > len(ids) or ids.all() for ids in ends) and len(cells) > 3
    if table.is_index:
        like_ids = np.isin(ends, (0, 1)).mean(axis=1).min() <= 0.6 and (like_ids or len(cells) <= 3)
    if not (is_numbered or has_corner):
        if not like_ids or (ends % 1).any():
            return "matrix"
        return "unlikely" if table.is_index else "likely"
    return "likely" if 5 * (cells == 0).sum() >= cells.size and not like_ids else "edges"


def _has_total_column(table: LabelledTable, inquiry: Inquiry) -> bool:
    if len(table.columns) < 2 or not table.rows:
        return False
    cells, label = table.cells(), table.columns[-1]
    is_named, is_exact = TOTAL.fullmatch(label), are_sums(cells[:, -1], cells[:, :-1].sum(axis=1))
    if is_named and not is_exact:
        ask_of_totals(table.name, label)
    # Under another name, the sums must be too many and too large to be so by chance.
    if is_exact and (is_named or (min(cells.shape) > 3 and cells[:, -1].max() > 1)):
        inquiry.notice(f"{table.name}: the column {label} holds the totals, and is no vertex")
        return True
    return False


def _is_renamed(columns: list[str], labels: list[str]) -> bool:
    """R spells `Ann Lee` as `Ann.Lee` in a header, and a number as `X1` or `V1`."""
    pairs = list(zip(labels, columns, strict=False))
    return any(row != name for row, name in pairs) and all(
        re.sub(r"\W", ".", row) in (name, name[1:] if name[:1] in "XV" else None) for row, name in pairs
    )


def _is_entry(text: str) -> bool:
    return is_number(text) or re.match(f"{NO_EDGE}|{TRUE}", text) is not None


def _entry(text: str) -> float:
    return float(text.replace(",", ".")) if is_number(text) else float(re.match(TRUE, text) is not None)
