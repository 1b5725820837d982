"""What one column of a sample holds."""

import re
from enum import Enum

from modmerge.reading.deciding.names import is_attribute, is_identifier, is_measure, is_time, stem
from modmerge.reading.deciding.sample import Sample, common_form, counts_rows, form, is_number, present
from modmerge.reading.meaning.columns import END_NAMES, ROW_INDEX
from modmerge.reading.text.decimals import CURRENCIES

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' \xa0\u202f]\d{3})+([.,]\d+)?")
_SURE_COUNTER = 5  # rows. Fewer may be the weights 1, 2, 3
# Seconds since 1970 from 1973 to 2096, also in thousandths, millionths and billionths; and dates as 20261231.
_CLOCK = re.compile(r"(?:[1-9]\d{8}|[1-3]\d{9})(?:\d{3}){0,3}(?:\.\d+)?|(?:19|20)\d\d(?:[01]\d[0-3]\d(?:\d{6})?)?")


class ColumnContent(Enum):
    EMPTY = "mostly empty"
    TIME = "times"
    COUNTER = "the numbers or the ids of the rows"
    FRACTION = "fractions"
    ATTRIBUTE = "an attribute, by its name"
    CATEGORY = "a few words"
    INTEGER = "whole numbers"
    TEXT = "text"

    @property
    def is_like_ids(self) -> bool:
        return self in (ColumnContent.INTEGER, ColumnContent.TEXT)

    @property
    def is_never_ids(self) -> bool:
        return self in (ColumnContent.EMPTY, ColumnContent.TIME, ColumnContent.FRACTION, ColumnContent.ATTRIBUTE)


def content_of(sample: Sample, at: int) -> ColumnContent:
    name, values = name_of(sample, at), sample.column(at)
    filled = present(values)
    kind, distinct = common_form(values), len(set(filled))
    if 2 * len(filled) < len(values):
        return ColumnContent.EMPTY
    if kind == "time" or (is_time(name) and len(name) > 1):
        return ColumnContent.TIME
    if is_attribute(name) or (is_measure(name) and len(name) > 1 and kind in ("integer", "fraction")):
        return ColumnContent.ATTRIBUTE
    is_own_id = distinct == len(values) and not stem(name) and (bool(name) or ROW_INDEX.fullmatch(sample.names[at]))
    if _is_counter(values, at) or is_own_id:
        return ColumnContent.COUNTER
    if kind in ("integer", "fraction") and all(map(is_number, filled)):
        return ColumnContent.FRACTION if any(form(text) == "fraction" for text in filled) else ColumnContent.INTEGER
    return ColumnContent.CATEGORY if 0 < 3 * distinct <= len(values) + 1 else ColumnContent.TEXT


def name_of(sample: Sample, at: int) -> str:
    """Empty if it says nothing."""
    name = sample.names[at]
    return "" if name.isdigit() or ROW_INDEX.fullmatch(name) else name


def holds_clock_times(sample: Sample, at: int) -> bool:
    return all(map(_CLOCK.fullmatch, present(sample.column(at)) or [""]))


def may_be_weights(sample: Sample, at: int) -> bool:
    """Whether it holds numbers that are no times, no counter and no codes."""
    name, values = name_of(sample, at), present(sample.column(at)) or present(sample.deep_column(at))
    values = [text.strip(f" \xa0{CURRENCIES}") for text in values]
    if not values or not all(is_number(text) or _GROUPED.fullmatch(text) for text in values):
        return False
    if is_measure(name):
        return True
    if is_time(name) or is_identifier(name) or name.casefold() in END_NAMES or holds_clock_times(sample, at):
        return False
    return not (_is_counter(values, at) or any(re.match(r"0\d", text) for text in values))


def _is_counter(values: list[str], at: int) -> bool:
    return counts_rows(values) and (len(values) >= _SURE_COUNTER or at == 0)
