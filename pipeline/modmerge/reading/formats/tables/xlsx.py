"""Read a sheet of a workbook. Its cells are spelled as delimited text, so that the same rules find the header."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from modmerge.reading.base import Batch, Context, Doubt
from modmerge.reading.meaning.judge.signs import CLOSE, SAMPLE_ROWS, ranked
from modmerge.reading.meaning.judge.top import Row
from modmerge.reading.meaning.judge.whole import judge
from modmerge.reading.meaning.values import chosen_among, shown
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import Block
from modmerge.reading.text.delimited import read_text
from modmerge.reading.text.quoting import Dialect
from modmerge.reading.text.table import Text
from modmerge.runtime.errors import InputError

_BLOCK_ROWS = 2048
_ROW_LIMIT = 1 << 20


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    name = content.name
    with closing(_open(content)) as book:
        if (sheet := _choose_sheet(book.worksheets, name, context)) is None:
            return
        how["sheet"], cells = sheet.title, _Cells()
        try:
            yield from read_text(
                text := Text(context.sampled(cells.blocks(sheet, name)), name, context, how, Dialect("\t"))
            )
        except InputError as error:
            raise InputError(str(error).replace(f"{name}, line ", f"{name}, row ", 1)) from None
    for column in context.hints.columns[name].used[:2] if name in context.hints.columns else ():
        row, fault = cells.unfit_ids.get(column, (0, ""))
        if text.top and row >= text.first.line_of(text.top.row.place) + (text.top.points > 0):
            raise InputError(
                f"{name}, row {row}: the id {fault}; format the column as text and enter the ids again, "
                "or give --source and --target if the ends are in other columns"
            )


def _open(content: Content) -> Any:
    name = content.name
    if content.head.startswith(b"\xd0\xcf"):
        raise InputError(f"{name}: an xls workbook, or one with a password, is not read; save it as plain xlsx or CSV")
    if b"opendocument" in content.head[:200]:
        raise InputError(f"{name}: an OpenDocument (ods) file is not read; save it as xlsx or CSV")
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name}: reading xlsx needs an extra: pip install 'modmerge[xlsx]'") from None
    file = content.random_access()
    with _refusing_damage(name):
        return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        # Its warnings are about styles and other parts that are not read.
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        # openpyxl has no error of its own, and lets through whatever damage happens to cause.
        raise InputError(f"{name}: cut short, corrupt or not xlsx ({error}); save it as xlsx or CSV") from None


def _choose_sheet(sheets: list[Any], name: str, context: Context) -> Any:
    titles, points = [sheet.title for sheet in sheets], dict[str, float]()
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare a wrong size, which would drop rows
    if context.options.sheet is not None:
        return sheets[chosen_among(titles, context.options.sheet, name, "sheet")]
    for sheet in sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible"):
        with _refusing_damage(name):
            rows = (row for row in islice(sheet.values, _ROW_LIMIT) if any(value is not None for value in row))
            top = [["" if value is None else str(value) for value in row] for row in islice(rows, SAMPLE_ROWS)]
        if top:
            first, width = (
                min(next(at for at, text in enumerate([*row, "."]) if text) for row in top),
                max(map(len, top)),
            )
            verdict = judge([Row(row[first:] or [""], width - first, at) for at, row in enumerate(top)], context)
            own = 4 if verdict.is_named else 1 + verdict.shares_ids / 2 if verdict.even else -2
            points[sheet.title] = own + 0.6 * (not points)
    best, *others = ranked(points) or [""]
    if others and points[best] - points[others[0]] < CLOSE:
        ways = [title if title.isprintable() else str(titles.index(title) + 1) for title in (best, others[0])]
        context.notice(Doubt(f"of {len(points)} sheets, {shown(best)} holds the edges", sheet=ways))
    elif others:
        context.notice(f"of {len(points)} sheets only {shown(best)} is read; --sheet names another")
    return sheets[titles.index(best)] if best else None


class _Cells:
    def __init__(self) -> None:
        # For each column, the last cell that would not be an exact id: its row, and why.
        self.unfit_ids: dict[int, tuple[int, str]] = {}

    def blocks(self, sheet: Any, name: str) -> Iterator[Block]:
        rows, number, span = sheet.iter_rows(), 1, None
        while True:
            with _refusing_damage(name):
                block = list(islice(rows, _BLOCK_ROWS))
            if not block:
                return
            if number > _ROW_LIMIT:
                raise InputError(f"{name}: corrupt: a sheet cannot have more than {_ROW_LIMIT:,} rows")
            # The first rows set the table's columns, as it need not begin in column A.
            if span is None and (used := {i for row in block for i, cell in enumerate(row) if cell.value is not None}):
                span = range(min(used), max(used) + 1)
            if span is not None:
                lines = (self._line(row, number + place, span) for place, row in enumerate(block))
                yield Block("".join(lines).encode(), number)
            number += len(block)

    def _line(self, row: Any, number: int, span: range) -> str:
        fields = [self._field(cell, number, column) for column, cell in enumerate(row[span.start : span.stop])]
        if fields and fields[0].startswith(('"# ', '"% ')) and not any(fields[1:]):
            return "#\n"
        return "\t".join(fields + [""] * (len(span) - len(fields))) + "\n"

    def _field(self, cell: Any, row: int, column: int) -> str:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            if abs(value) < 1e15:
                return str(int(value) if value == int(value) else value)
            self.unfit_ids[column] = row, f"{value} is a number of over 15 digits, which a spreadsheet rounds"
            return str(value)
        if cell.data_type in ("e", "d"):
            self.unfit_ids[column] = row, f"{value} is {'an error' if cell.data_type == 'e' else 'a date'}"
        text = str(value).replace('"', '""')
        return f'"{text}"' if text.strip() else ""
