"""Tell a labelled matrix from an edge list by its first rows, and read it."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow.compute as pc

from modmerge.reading.base import Batch, Context, Doubt
from modmerge.reading.meaning.columns import ROW_INDEX, asked_names, has_usual_names
from modmerge.reading.meaning.labelled import Cells, Heading, is_square, read_cells
from modmerge.reading.meaning.values import checked_weights
from modmerge.reading.text.comments import plain_comments
from modmerge.reading.text.dialect import is_number
from modmerge.reading.text.rows import Rows
from modmerge.runtime.batches.arrays import flags, mask_of, to_numpy
from modmerge.runtime.errors import InputError
from modmerge.runtime.options import Options

_MOST_ROWS, _MOST_CELLS = 200, 20_000
_NO_EDGE = r"^(|NA|NaN|nan|-|FALSE|False|false|[-+]?0*[.,]?0*([eE][-+]?0+)?)$"
_TRUTHS = {"TRUE": 1, "True": 1, "true": 1} | dict.fromkeys(("", "NA", "NaN", "nan", "-", "FALSE", "False", "false"), 0)


def is_matrix(top: Rows, delimiter: str, context: Context) -> bool:
    options, rows = context.options, top.select(~plain_comments(top, delimiter))
    if options.format is not None and options.format.lower() != "xlsx":
        return options.format.lower() == "matrix" and len(rows) > 0
    if len(rows) < 3 or rows.slots[1] < 3 or options.header is False or asked_names(options):
        return False
    if _lacks_row_labels(rows):
        return True
    corner, columns = _heading(rows)
    if (
        len(columns) < 2
        or is_number(corner)
        or has_usual_names([corner, *columns])
        or len({"", *columns}) <= len(columns)
    ):
        return False
    sample = [rows.fields(row) for row in range(1, min(len(rows), _MOST_ROWS, 3 + _MOST_CELLS // len(columns)))]
    labels, texts = _labels(rows), [row[1:] + [""] * (len(columns) + 1 - len(row)) for row in sample]
    if len(set(labels)) < len(labels) or not all(
        len(row) == len(columns) and all(map(_is_entry, row)) for row in texts
    ):
        return False
    cells = np.array(
        [[_TRUTHS[text] if text in _TRUTHS else float(text.replace(",", ".")) for text in row] for row in texts]
    )
    is_numbered, has_corner = all(map(is_number, labels)), not ROW_INDEX.fullmatch(corner)
    is_mirrored = len(cells) == len(columns) and bool((cells == cells.T).all())
    # Among rows of numbers, a word and then numbers is no edge.
    if (has_corner and is_numbered and all(map(str.isdigit, columns))) or (
        is_mirrored and len(cells) > 2 and not cells.diagonal().any()
    ):
        return True
    if is_square(columns, labels):
        # pandas numbers the rows and the columns of a small edge list in just this way.
        return not is_numbered or len(columns) > 3 or not cells.diagonal().any() or is_mirrored
    if not (is_numbered or has_corner):
        return True
    like_ids = len(cells) > 3 and any(2 * len(np.unique(ends)) > len(ends) or ends.all() for ends in cells.T[:2])
    found = bool(5 * (cells == 0).sum() >= cells.size and not like_ids and (len(columns) > 3 or not is_numbered))
    if found:
        context.notice(Doubt("this is read as a matrix with labels; give --format matrix if so, or else --format text"))
    return found


def read_labelled(
    top: Rows, rest: Iterator[Rows], delimiter: str, name: str, context: Context, how: dict[str, Any]
) -> Iterator[Batch]:
    top = top.select(~plain_comments(top, delimiter))
    corner, columns = _heading(top)
    implied = iter(columns := top.fields(0)) if _lacks_row_labels(top) else None
    body = chain([top.select(slice(1, None))], (rows.select(~plain_comments(rows, delimiter)) for rows in rest))
    parts = (_cells(rows, len(columns), name, context.options, implied) for rows in body if len(rows))
    how["header"] = True
    heading = Heading(columns, columns if implied else _labels(top), not (implied or ROW_INDEX.fullmatch(corner)))
    yield from read_cells(name, heading, parts, context, how)


def _lacks_row_labels(rows: Rows) -> bool:
    """A header, and as many rows as it has names, with zeros down the diagonal."""
    width, height = int(rows.count[0]), len(rows) - 1
    if width < 3 or not min(width, _MOST_ROWS - 1) <= height <= width or (rows.slots != width).any():
        return False
    names = rows.fields(0)
    sample = [rows.fields(row + 1) for row in range(min(height, 3 + _MOST_CELLS // width))]
    is_hollow = all(row[at : at + 1] and re.match(_NO_EDGE, row[at]) for at, row in enumerate(sample))
    is_named = len({"", *names}) > width and not has_usual_names(names)
    return is_hollow and is_named and all(_is_entry(text) for row in sample for text in row)


def _heading(rows: Rows) -> tuple[str, list[str]]:
    """The corner and the labels of the columns. R leaves the corner out."""
    fields = rows.fields(0)
    return ("", fields) if len(rows) > 1 and rows.slots[1] == rows.slots[0] + 1 else (fields[0], fields[1:])


def _labels(top: Rows) -> list[str]:
    return list(top.select(slice(1, None)).column(0).to_pylist())


def _is_entry(text: str) -> bool:
    return text in _TRUTHS or is_number(text)


def _cells(rows: Rows, width: int, name: str, options: Options, implied: Iterator[str] | None) -> Cells:
    """The rows' labels are `implied`, or else in the first column."""
    skip = int(implied is None)
    labels = rows.column(0).to_pylist() if implied is None else list(islice(implied, len(rows)))
    if len(labels) < len(rows):
        raise InputError(f"{name}: a matrix without labels for its rows must be square, and this has more rows")
    if (long := rows.count > width + skip).any():
        raise InputError(f"{name}, line {rows.line_of(int(long.argmax()))}: more entries than the {width:,} columns")
    row, column, texts = rows.cells(skip)
    kept = ~flags(pc.match_substring_regex(texts, _NO_EDGE)) if len(row) else np.zeros(0, np.bool_)
    row, column, weight = row[kept], column[kept], np.ones(kept.sum())
    if len(row) and not options.unweighted:
        texts = pc.replace_substring_regex(texts.filter(mask_of(kept)), "^(?i:true)$", "1")
        # A comma before just three digits may part thousands, so it is left to be refused.
        texts = pc.replace_substring_regex(texts, r"^(-?\d+),(\d{1,2}|\d{4,})$|^(-?0),(\d+)$", r"\1\3.\2\4")
        checked = checked_weights(texts, lambda at: f"{name}, line {rows.line_of(row[at])}", options.signed)
        weight = to_numpy(checked, np.float64)
    return Cells(labels, row, column, weight)
