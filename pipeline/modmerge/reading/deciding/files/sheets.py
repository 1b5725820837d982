"""Which sheet of a workbook holds the edges."""

from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

from modmerge.reading.deciding.files.verdict import judge
from modmerge.reading.deciding.inquiry import Inquiry
from modmerge.reading.formats.tables.xlsx import open_workbook, rows_of
from modmerge.reading.meaning.typed import SAMPLE_ROWS
from modmerge.reading.meaning.values import chosen_among, shown, shown_row
from modmerge.reading.opening.content import Content
from modmerge.reading.questions import answer, ask
from modmerge.reading.text.rows import Row
from modmerge.runtime.messages import Message, Option

_MOST_ANSWERS = 10


class Sheet(NamedTuple):
    title: str
    first_column: int  # the table need not begin in column A
    rows: list[Row]


def choose_sheet(content: Content, inquiry: Inquiry) -> Sheet:
    """The one with names for the ends, or else the only one with a table."""
    name, asked = content.name, inquiry.options.sheet
    with closing(open_workbook(content)) as book:
        titles = [sheet.title for sheet in book.worksheets]
        if asked is not None:
            return _top_of(book.worksheets[chosen_among(titles, asked, name, "sheet")], name)
        visible_first = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        filled = [top for sheet in visible_first if (top := _top_of(sheet, name)).rows]
    if len(filled) < 2:
        return filled[0] if filled else Sheet(titles[0] if titles else "", 0, [])
    verdicts = [judge(sheet.rows, inquiry) for sheet in filled]
    tables = [(sheet, verdict) for sheet, verdict in zip(filled, verdicts, strict=True) if verdict.even]
    named = [sheet for sheet, verdict in tables if verdict.is_named]
    rivals = named + [sheet for sheet, verdict in tables if not verdict.is_named and (verdict.shares_ids or not named)]
    if len(rivals) > 1:
        values = [sheet.title if sheet.title.isprintable() else str(titles.index(sheet.title) + 1) for sheet in rivals]
        ask(
            "sheet",
            f"{name}: {len(rivals)} sheets could hold the edges. Which one does?",
            *(answer(f"it is {shown(value)}", sheet=value) for value in values[:_MOST_ANSWERS]),
            rows=[f"{shown(sheet.title)}: {shown_row(sheet.rows[0].fields)}" for sheet in rivals],
        )
    chosen = (rivals or filled)[0]
    inquiry.notice(
        Message(
            f"{name}: of {len(filled)} sheets only {shown(chosen.title)} is read; ", Option("sheet"), " names another"
        )
    )
    return chosen


def _top_of(sheet: Any, name: str) -> Sheet:
    rows = list(islice(rows_of(sheet, 0, name), SAMPLE_ROWS))
    first = min((next(at for at, text in enumerate(row.fields) if text) for row in rows), default=0)
    width = max((len(row.fields) for row in rows), default=0) - first
    return Sheet(sheet.title, first, [row._replace(fields=row.fields[first:], slots=width) for row in rows])
