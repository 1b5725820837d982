"""Tell comments from edges whose first id begins with `#` or `%`."""

from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from modmerge.reading.base import Doubt
from modmerge.reading.meaning.columns import Columns
from modmerge.reading.text.dialect import NUMBER
from modmerge.reading.text.rows import SPACES, Rows
from modmerge.runtime.batches.arrays import Numbers, flags


def plain_comments(rows: Rows, delimiter: str) -> Numbers:
    """Which rows are comments whatever the columns are: a mark and then a space, or a mark and one field."""
    plain = rows.marked()
    if plain.any():
        marked = rows.select(plain)
        spaced = _matches(marked, 0, r"^[#%]+$" if delimiter == SPACES else r"^[#%]+[ \t]")
        plain[plain.copy()] = spaced | (marked.slots < 2)
    return plain


def without_comments(
    rows: Rows, delimiter: str, columns: Columns, notice: Callable[[str], None], *, numeric: bool
) -> Rows:
    """Drop the comments below the header. Where a line could be either, a notice says which it is taken for."""
    is_marked = rows.marked()
    if not is_marked.any():
        return rows
    marked = rows.select(is_marked)
    fits = (marked.count > max(columns.source, columns.target)) & (marked.count <= len(columns.labels))
    for column in columns.used if numeric else columns.used[2:]:
        if column > 0:
            fits &= _matches(marked, column, f"^{NUMBER}$")
    is_edge = fits & ~plain_comments(marked, delimiter)
    if numeric and 0 in columns.used:
        # Among numbers, `#5 7` is an edge that was commented out.
        is_edge &= ~_matches(marked, 0, f"^[#%]+({NUMBER})?$")
    if is_edge.any():
        notice(
            Doubt(
                "lines that begin with # or % and have the fields of an edge are edges; "
                "a comment needs a space after it"
            )
        )
    if (fits & ~is_edge).any():
        notice(Doubt("lines that begin with # or % are skipped as comments; if one is an edge, quote its first id"))
    keep = ~is_marked
    keep[np.flatnonzero(is_marked)[is_edge]] = True
    return rows.select(keep)


def _matches(rows: Rows, column: int, pattern: str) -> Numbers:
    return flags(pc.match_substring_regex(rows.column(column), pattern))
