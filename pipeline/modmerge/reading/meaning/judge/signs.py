"""The signs of a graph in a sample of rows."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Sample = Sequence[Sequence[str]]
Value = TypeVar("Value", bound=Hashable)

SAMPLE_ROWS, TITLE_ROWS = 200, 20
# A reading that wins by fewer points leaves a doubt.
CLOSE = 2
NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)"
_TIME = r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?[/.]\d\d?[/.]\d{4}( .*)?|\d\d?:\d\d(:\d\d)?"
# How seldom a true id holds each of these.
_LEFTOVERS = {r"""[\t\x01\r\n]|\\['"]|^'.*'$""": 1, r"""^['"]|['"\\]$|^[(\[][^)\]]*$|^[^(\[]*[)\]]$""": 0.7}
_LEFTOVERS |= {";": 0.5, ",(?! )": 0.4, r"\|": 0.25, ",": 0.15}


def ranked(points: Mapping[Value, float]) -> list[Value]:
    """The best reading first. Of equals, the one that was named first."""
    return sorted(points, key=lambda reading: -points[reading])


def sample_size(width: int) -> int:
    return min(SAMPLE_ROWS, 8 + 20_000 // max(width, 1))


def commonest(values: Iterable[Value]) -> Value:
    return Counter(values).most_common(1)[0][0]


def column(rows: Sample, at: int) -> list[str]:
    return [row[at] if at < len(row) else "" for row in rows]


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def are_numbers(rows: Sample, columns: Sequence[int] = (0, 1)) -> bool:
    return bool(rows) and all(is_number(text) for at in columns for text in column(rows, at))


def are_row_numbers(values: list[str]) -> bool:
    return any(values == [str(start + at) for at in range(len(values))] for start in (0, 1))


def form(text: str) -> str:
    """What values of one kind have in common. Of text, that is its punctuation, and whether it has digits."""
    if is_number(text):
        return "whole" if re.fullmatch(r"[-+]?\d+(\.0)?", text) else "fraction"
    if re.fullmatch(_TIME, text):
        return "time"
    return "".join(sorted({"9" if mark.isdigit() else mark for mark in text[:100] if not mark.isalpha()} - {" ", "'"}))


def common_form(values: Sequence[str]) -> str:
    return commonest(map(form, values[:20] or [""]))


def sharing(one: Sequence[str], other: Sequence[str]) -> float:
    """From 2 to 3 points if two columns share ids. Small numbers meet by chance, and get a seventh of that."""
    ones, others = {*one} - {""}, {*other} - {""}
    if not (both := ones & others):
        return 0
    points = 2 + min(1, 2 * len(both) / max(len(ones), len(others)))
    by_chance = all(is_number(text) and (len(text) < 4 or form(text) == "fraction") for text in both)
    return points / 7 if by_chance else points


def leftover(text: str) -> float:
    """From 0 to 1, how far a field looks as if it still held a separator, a quote or a bracket of its file."""
    if text.isalnum() or is_number(text):
        return 0
    return next((weight for pattern, weight in _LEFTOVERS.items() if re.search(pattern, text[:1000])), 0)
