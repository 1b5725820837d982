"""Take a run of nodes or edges that differ only in their values with one regular expression, which is much the faster.

The parser still decides what they mean. It reads the first of a run, and then a copy with numbered values, which shows
the part that each value plays.
"""

import re
from collections.abc import Callable
from itertools import repeat
from typing import Any, NamedTuple

from modmerge.reading.formats.markup.collector import Collector

_MOST_SHORT_RUNS, _SHORT = 30, 8
_MOST_SHAPES = 64
_PROBE = "7041991%02d"


class Syntax(NamedTuple):
    item: re.Pattern[str]  # a node or an edge with nothing nested in it, and the spaces before it
    value: re.Pattern[str]  # within one, a value that may vary, as its only group
    # Given the text before a value, the pattern of one that needs no decoding and has no line end.
    plain: Callable[[str], str]


class _Shape(NamedTuple):
    run: re.Pattern[str]
    item: re.Pattern[str]
    # For each column of the collector but the line: the value that fills it, or a constant.
    columns: list[int | tuple[Any]]


class Runs:
    def __init__(
        self, syntax: Syntax, found: Collector, parse: Callable[[str], None], skip: Callable[[int], None]
    ) -> None:
        """`skip` tells the parser of lines that it has not seen."""
        self._syntax, self._found, self._parse, self._skip = syntax, found, parse, skip
        self._shapes: dict[tuple[str, ...], _Shape] = {}

    def feed(self, text: str) -> None:
        at = short = 0
        while short < _MOST_SHORT_RUNS and (item := self._syntax.item.search(text, at)):
            self._parse(text[at : item.start()])
            table, at = self._taken_by(item[0]), item.end()
            end = at if table is None else self._take_run(item[0], table, text, at)
            at, short = end, short + (end - at < _SHORT * len(item[0]))
        self._parse(text[at:])

    def _taken_by(self, item: str) -> list[list[Any]] | None:
        """Parse it, and give the table that has gained just one row. Within a comment or a string, neither has."""
        tables = self._found.vertices, self._found.edges
        before = [len(table[0]) for table in tables]
        self._parse(item)
        gains = [len(table[0]) - count for table, count in zip(tables, before, strict=True)]
        return tables[gains.index(1)] if sum(gains) == 1 else None

    def _take_run(self, item: str, table: list[list[Any]], text: str, at: int) -> int:
        fixed, lines = tuple(self._syntax.value.split(item)[::2]), item.count("\n")
        if fixed not in self._shapes:
            if len(self._shapes) == _MOST_SHAPES or len(fixed) > 50 or sum(part.count("\n") for part in fixed) != lines:
                return at
            if len(keys := re.findall(r'(?:key|for)="([^"]*)"', item)) > len(set(keys)):  # whose values must agree
                return at
            self._shapes[fixed] = self._learn(fixed, table)
            self._skip(-lines)
        shape = self._shapes[fixed]
        if (run := shape.run.match(text, at)) is None:
            return at
        rows = shape.item.findall(text, at, run.end())
        values = list(zip(*rows, strict=True))
        table[0] += (
            range(table[0][-1] + lines, table[0][-1] + lines * (len(rows) + 1), lines)
            if lines
            else [table[0][-1]] * len(rows)
        )
        for column, source in zip(table[1:], shape.columns, strict=True):
            column += values[source] if isinstance(source, int) else repeat(source[0], len(rows))
        self._skip(lines * len(rows))
        return run.end()

    def _learn(self, fixed: tuple[str, ...], table: list[list[Any]]) -> _Shape:
        probes = [_PROBE % place for place in range(len(fixed) - 1)]
        self._parse("".join(part + probe for part, probe in zip(fixed, [*probes, ""], strict=True)))
        _, *taken = (column.pop() for column in table)
        parts = [(re.escape(part), self._syntax.plain(part)) for part in fixed[:-1]]
        last = re.escape(fixed[-1])
        run = re.compile("(?:" + "".join(f"{part}{value}" for part, value in parts) + last + ")++")
        # The empty group makes `findall` give tuples even for one value.
        item = re.compile("".join(f"{part}({value})" for part, value in parts) + last + "()")
        return _Shape(run, item, [probes.index(value) if value in probes else (value,) for value in taken])
