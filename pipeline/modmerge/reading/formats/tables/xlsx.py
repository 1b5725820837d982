"""The rows of a workbook's sheet, from its typed cells."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from modmerge.reading.opening.content import Content
from modmerge.reading.text.rows import Row
from modmerge.runtime.errors import InputError

_BLOCK_ROWS = 256
_ROW_LIMIT = 1 << 20


def sheet_rows(content: Content, title: str, first_column: int) -> Iterator[Row]:
    with closing(open_workbook(content)) as book:
        yield from rows_of(book[title], first_column, content.name)


def rows_of(sheet: Any, first_column: int, name: str) -> Iterator[Row]:
    """Those that are not empty."""
    sheet.reset_dimensions()  # some programs declare a wrong size, which would drop rows
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _refusing_damage(name):
            block = list(islice(rows, _BLOCK_ROWS))
        if not block:
            return
        if block[0][0] > _ROW_LIMIT:
            raise InputError(f"{name}: corrupt: a sheet cannot have more than {_ROW_LIMIT:,} rows")
        yield from (row for number, cells in block if (row := _row(cells[first_column:], number)).fields)


def open_workbook(content: Content) -> Any:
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


def _row(cells: tuple[Any, ...], number: int) -> Row:
    row = Row.of([_text(cell.value) for cell in cells], number)
    is_comment = len(row.fields) == 1 and row.fields[0].startswith(("# ", "% "))
    unfit = tuple((column, fault) for column, cell in enumerate(cells) if (fault := _fault(cell)))
    return row._replace(is_marked=is_comment, is_comment=is_comment, unfit=unfit)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and abs(value) < 1e15 and value.is_integer():
        return str(int(value))
    # Spaces round a cell's text cannot be seen, and are dropped as they are from the sheet's CSV.
    return "" if value is None or not str(value).strip() else str(value).strip(" ")


def _fault(cell: Any) -> str | None:
    """Why a cell would be no exact id. `#N/A` is a mark for missing like any other."""
    value = cell.value
    if isinstance(value, int | float):
        return f"{value} is a number of over 15 digits, which a spreadsheet rounds" if abs(value) >= 1e15 else None
    if value is not None and value != "#N/A" and cell.data_type in ("e", "d"):
        return f"{value} is {'an error' if cell.data_type == 'e' else 'a date'}"
    return None
