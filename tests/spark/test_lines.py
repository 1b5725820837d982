"""A line that Spark's pattern takes has the fields that our own reader finds. Python reads the pattern as Java does."""

import random
import re

import pytest

from modmerge.reading.base import Context
from modmerge.reading.text.decoding import Block
from modmerge.reading.text.dialect import find_dialect
from modmerge.reading.text.rows import split_rows
from modmerge.runtime.options import Options
from modmerge.staging.spark.sources.lines import grammar

MARKS = ["a", "b", "7", "é", " ", " ", "\t", ",", ";", ":", "::", '"', '"', '""', "'", "\\", "#", "%", "{'", "}"]


@pytest.mark.parametrize("escape", ["", "\\"])
@pytest.mark.parametrize("quote", ['"', "'", ""])
@pytest.mark.parametrize("delimiter", [",", "\t", " ", "::"])
def test_the_pattern_agrees_with_the_reader(delimiter, quote, escape):
    if len(delimiter) > 1 and escape:
        escape = ""  # the two together are left to the reader
    context = Context(Options(delimiter=delimiter, quote=quote, escape=escape), lambda text: None, None)
    draw, taken, quoted = random.Random(3), 0, 0

    def field():
        text = "".join(draw.choices(MARKS, [9] * 4 + [1] * 16, k=draw.randrange(4)))
        return f"{quote}{text}{quote}" if draw.random() < 0.3 else text

    for _ in range(400):
        line, used = delimiter.join(field() for _ in range(3)), draw.choice([(0, 1), (2, 0), (1, 2, 0)])
        top = (delimiter.join(f"{quote}{name}{quote}" for name in "xyz") + "\n").encode()
        dialect, _ = find_dialect(iter([Block(top, 1)]), "e", context)
        rules = grammar(dialect, 3, used)
        if found := re.match(rules.line, line):
            fields = ["".join(found[group] or "" for group in groups) for groups in rules.groups]
            fields = [re.sub(rules.escaped, r"\1", text) if rules.escaped else text for text in fields]
            _, blocks = find_dialect(iter([Block(top + line.encode() + b"\n", 1)]), "e", context)
            (rows,) = split_rows(blocks, dialect, "e", context)
            assert (len(rows), rows.count[1] <= 3, rows.marked().any()) == (2, True, False), line
            assert fields == [rows.column(at)[1].as_py() for at in used], line
            taken, quoted = taken + 1, quoted + (quote in line)
    assert taken > 50 and quoted > 20
