"""The answer to a query as an xlsx workbook. Text goes into text cells, so none of it is ever run."""

import math
import re
from contextlib import closing
from decimal import Decimal
from typing import Any, BinaryIO

from duckdb import DuckDBPyRelation

from modmerge.runtime.errors import InputError

_MOST_ROWS, _MOST_CHARACTERS = 1 << 20, 32_767
_EXACT_BELOW = 10**15  # a spreadsheet rounds a longer integer
# XML cannot hold these characters, so the format spells them as _xHHHH_, and escapes text that looks like that.
_UNFIT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(answer: DuckDBPyRelation, file: BinaryIO) -> None:
    try:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell
    except ImportError:
        raise InputError("writing xlsx needs an extra: pip install 'modmerge[xlsx]'") from None

    def cell(value: Any) -> Any:
        if value is None or (isinstance(value, float) and math.isfinite(value)):
            return value
        value = int(value) if isinstance(value, Decimal) else value  # as Arrow gives a sum of integers
        if isinstance(value, int) and abs(value) < _EXACT_BELOW:
            return value
        text = _UNFIT.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        if len(text) > _MOST_CHARACTERS:
            raise InputError(f"a cell of xlsx holds at most {_MOST_CHARACTERS:,} characters; write CSV or Parquet")
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"
        return made

    def spelled(at: int, kind: str) -> str:
        is_plain = kind.endswith(("int", "integer", "float", "double", "boolean"))
        return f"#{at}" if is_plain else f"#{at}::{'DOUBLE' if kind == 'decimal' else 'VARCHAR'}"

    book, count = Workbook(write_only=True), 1
    rows = answer.project(", ".join(spelled(at, kind.id) for at, kind in enumerate(answer.types, 1)))
    with closing(sheet := book.create_sheet("modmerge")):
        sheet.append(list(map(cell, answer.columns)))
        for batch in rows.to_arrow_reader(1 << 14):
            if (count := count + len(batch)) > _MOST_ROWS:
                raise InputError(f"a sheet of xlsx holds at most {_MOST_ROWS:,} rows; write CSV or Parquet")
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                sheet.append(list(map(cell, row)))
    book.save(file)
