"""The formats whose rows are text, and among which a table must be found: delimited text, printed tables, sheets."""

from collections.abc import Iterator
from itertools import islice

from modmerge.reading.base import Context
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import text_blocks
from modmerge.reading.text.grid import GridReader
from modmerge.reading.text.printed import PRINTED, printed_rows
from modmerge.reading.text.rows import Rows, gather_rows, split_rows
from modmerge.reading.text.tidying import Tidier
from modmerge.spec.source import Grid
from modmerge.storage.manifest.facts import InputRecord

GRID_FORMATS = ("text", "xlsx", *PRINTED)
_BATCH_ROWS = 4096


def open_grid(content: Content, context: Context, record: InputRecord) -> GridReader:
    grid = context.layout.grid
    assert grid is not None
    return GridReader(_rows(content, grid, context, record), grid, context)


def _rows(content: Content, grid: Grid, context: Context, record: InputRecord) -> Iterator[Rows]:
    if grid.dialect is not None:
        tidier = Tidier(grid.dialect, content.name)
        blocks = tidier.blocks(text_blocks(content, context, record))
        yield from split_rows(blocks, grid.dialect, len(grid.names), content.name)
        if not context.hints.is_cut:
            tidier.check_closed()
        return
    if context.layout.format == "xlsx":
        from modmerge.reading.formats.tables.xlsx import sheet_rows

        rows = sheet_rows(content, context.layout.sheet or "", grid.first_column)
    else:
        rows = printed_rows(content, context, record)
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield gather_rows(batch, len(grid.names))
