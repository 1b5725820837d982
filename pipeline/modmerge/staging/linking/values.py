"""The values that vertices share: which of them count, who holds each, and how many pairs they would make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmerge.reading.census import ROUNDED
from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import Question, answer, ask
from modmerge.runtime.batches import ranges
from modmerge.runtime.batches.arrays import flags, from_column, mask_of
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.messages import Message, Option, Text
from modmerge.runtime.sql import literal, one_row, stream
from modmerge.spec.source import NULL_MARK, USUAL_MARKS, SharedValues
from modmerge.staging.linking.rows import LinkedRows
from modmerge.storage.graph import Graph
from modmerge.storage.parquet import TableWriter, read_batches
from modmerge_kernels.common.machine import Array

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# A value that more vertices hold is more likely a default, such as `unknown`, than a link.
COMMON = 1000
_LIMITS, _VALUES_SHOWN = (10 * COMMON, COMMON, 100), 4
_AS_FLOAT, _SEPARATOR = "contains(value, '.0') OR contains(value, '+')", "[,;|]"
# Whole numbers as pandas writes them, or as R does: 1e+05, 1.2e+07.
_WHOLE = "-?([0-9]+([.]0+)?|[1-9]([.][0-9]{1,5})?e[+](0[5-9]|1[0-5]))"


class Members(NamedTuple):
    """Who holds each value. The values are in the order of their columns."""

    starts: Array  # of each value in `vertices`, and the end of the last
    vertices: Array
    columns: Array  # by value
    texts: Path  # a table with each value

    def sizes(self) -> Iterator[tuple[int, Array]]:
        """For each run of values, the first, and the number of the members of each."""
        return ((first, np.diff(self.starts[first : end + 1])) for first, end in ranges(len(self.columns)))


class HeldValue(NamedTuple):
    column: str
    value: str
    vertices: int

    def __str__(self) -> str:
        return f"{self.column} {shown(self.value)}: {self.vertices:,} vertices"


@dataclass(frozen=True)
class ValueCensus:
    """What is known before any pair is made. A pair counts once for each value that it shares."""

    values: int
    pairs: int
    commonest: list[HeldValue]
    pairs_by_limit: dict[int, int]  # without the values that more vertices hold, for each limit that passes over some

    @property
    def lines(self) -> list[str]:
        limits = self.pairs_by_limit.items()
        return [
            *map(str, self.commonest),
            *(f"values that at most {limit:,} hold: {pairs:,} pairs" for limit, pairs in limits),
        ]

    def question(self, name: str) -> Question | None:
        """If common values would make most of the pairs. Its text, which a manifest may keep, names none of them."""
        if 2 * self.pairs_by_limit.get(COMMON, self.pairs) >= self.pairs:
            return None
        limits = sorted(self.pairs_by_limit, key=lambda limit: limit != COMMON)
        answers = [
            answer(
                f"those that over {limit:,} hold do not, which leaves {self.pairs_by_limit[limit]:,} pairs",
                max_group=limit,
            )
            for limit in limits
        ]
        text = f"{name}: values that over {COMMON:,} vertices hold would make most of the {self.pairs:,} pairs."
        text += " Do they link?"
        everything = answer("all values do", max_group=self.commonest[0].vertices)
        return Question("common-values", text, (*answers, everything), tuple(map(str, self.commonest)))


def define_held(db: DuckDBPyConnection, graph: Graph, rows: LinkedRows, rule: SharedValues) -> list[Text]:
    """Make the view `held`: each `vertex_id` and `vertex`, with a `field` and a `value` that counts. Gives notices."""
    db.execute(f"CREATE VIEW given AS FROM {rows.numbered(graph)}")
    usual = ", ".join(map(literal, USUAL_MARKS))
    found = db.execute(f"""
        SELECT field, list(DISTINCT value) FILTER (value IN ({usual})), bool_or({_AS_FLOAT}),
            min(value) FILTER (({_AS_FLOAT}) AND regexp_matches(value, {literal(ROUNDED)})),
            bool_or(regexp_matches(value, '^[[{{]|{_SEPARATOR}'))
        FROM {rows.unnumbered} GROUP BY field ORDER BY field
    """).fetchall()
    dropped, respelled, notices = ["false"], ["false"], list[Text]()
    for field, marks, has_floats, rounded, may_have_lists in found:
        where = f"{rows.name}, column {rule.by[field].column}"
        if rounded is not None and not rule.exact_values:
            ask(
                "rounded-values",
                f"{where}: are values such as this exact, or what rounding has left of several long numbers?",
                answer("they are exact", assume="exact-ids"),
                rows=[rounded],
                remedy="export the column as text",
            )
        others = f"FROM {rows.unnumbered} WHERE field = {field} AND value NOT IN ({usual})"
        if may_have_lists and not rule.exact_values:
            _check_for_lists(db, others, where)
        if marks := _missing_marks(db, sorted(marks or ()), others, where, rows):
            dropped.append(f"field = {field} AND value IN ({', '.join(map(literal, marks))})")
            text = f"{rows.name}: {' or '.join(map(shown, marks))} in the column {rule.by[field].column} is missing"
            notices.append(Message(f"{text}, and links nothing; ", Option("missing", ""), " keeps it"))
        # A column of whole numbers with a gap may have been saved as floats, in some files and not in others.
        if has_floats and one_row(db, f"SELECT bool_and(regexp_full_match(value, '{_WHOLE}')) {others}")[0]:
            respelled.append(f"field = {field}")
    if mark := rows.source.ids.missing:
        dropped.append(f"value IN ({literal(mark)}, {literal(f'{mark}.0')})")
    digits = "if(contains(value, 'e'), value::DOUBLE::BIGINT::VARCHAR, split_part(value, '.', 1))"
    value = f"if(({' OR '.join(respelled)}) AND value NOT IN ({usual}), {digits}, value)"
    db.execute(f"CREATE VIEW held AS SELECT * REPLACE ({value} AS value) FROM given WHERE NOT ({' OR '.join(dropped)})")
    return notices


def _check_for_lists(db: DuckDBPyConnection, others: str, where: str) -> None:
    """Text has no lists, so they are saved in brackets, or as parts each of which is a value elsewhere."""
    (packed,) = one_row(
        db,
        f"""
        WITH own AS (SELECT DISTINCT value {others}),
        parts AS (
            SELECT value, trim(unnest(regexp_split_to_array(value, '{_SEPARATOR}'))) AS part
            FROM own WHERE regexp_matches(value, '{_SEPARATOR}')
        )
        SELECT max(value) FROM (
            FROM own WHERE regexp_full_match(value, '\\[.*\\]') OR regexp_full_match(value, '[{{](|[^:]*,[^:]*)[}}]')
            UNION ALL SELECT value FROM parts GROUP BY value HAVING bool_and(part IN (FROM own))
        )
        """,
    )
    if packed is not None:
        ask(
            "packed-values",
            f"{where}: is text such as this one value, or a list of several?",
            answer("it is one value", assume="exact-ids"),
            rows=[shown(packed)],
            remedy=Message(
                "save the column as lists in Parquet, or make them in ",
                Option("query"),
                ", by tags::VARCHAR[] or string_split(tags, ';')",
            ),
        )


def _missing_marks(db: DuckDBPyConnection, marks: list[str], others: str, where: str, rows: LinkedRows) -> list[str]:
    """As among ids: `NA` is missing among numbers, and is a question among words."""
    rule = rows.source.ids
    marks = [mark for mark in marks if mark != rule.missing]
    if not marks or rule.usual_marks is not None:
        return marks if rule.usual_marks else []
    words = [mark for mark in marks if mark != NULL_MARK]
    if words and one_row(db, f"SELECT count(*) > count(try_cast(value AS DOUBLE)) {others}")[0]:
        as_value = {"assume": "exact-ids"} if rule.missing else {"missing": ""}
        ask(
            "missing-value",
            f"{where}: is {' or '.join(map(shown, words))} a mark for missing, or a value that links?",
            answer("it is a mark, and links nothing", assume="missing-marks"),
            answer("it is a value", **as_value),
        )
    return marks


def find_members(graph: Graph, rows: LinkedRows, rule: SharedValues, scratch: Scratch) -> tuple[Members, list[Text]]:
    """DuckDB sorts the rows, on disk if it must. A repeated row counts once."""
    starts, vertices, columns = (scratch.spool("members", kind) for kind in (np.int64, np.int32, np.int32))
    with rows.workspace.database() as db, TableWriter(texts := scratch.file("values"), lasting=False) as out:
        notices = define_held(db, graph, rows, rule)
        last: pa.RecordBatch | None = None
        for batch in stream(db, "SELECT field, value, vertex_id FROM held ORDER BY ALL", ahead=True):
            is_new_value = _differs(batch, last, "field") | _differs(batch, last, "value")
            is_new = is_new_value | _differs(batch, last, "vertex_id")
            starts.append(vertices.count + np.flatnonzero(is_new_value.compress(is_new)))
            vertices.append(from_column(batch["vertex_id"]).compress(is_new))
            columns.append(from_column(batch["field"]).compress(is_new_value))
            out.write(value=batch["value"].filter(mask_of(is_new_value)))
            last = batch
    starts.append(np.array([vertices.count]))
    return Members(starts.frozen().at_random, vertices.frozen().at_random, columns.frozen().in_order, texts), notices


def _differs(batch: pa.RecordBatch, last: pa.RecordBatch | None, name: str) -> Array:
    """Whether each row differs in this column from the row before it."""
    column = batch[name]
    is_first_new = last is None or not column[0].equals(last[name][-1])
    return np.concatenate([[is_first_new], flags(pc.not_equal(column[1:], column[:-1]))])


def count_values(members: Members, rule: SharedValues) -> ValueCensus:
    largest: list[tuple[int, int]] = []  # the negated size of each, and its number
    for first, sizes in members.sizes():
        own = (-sizes).argsort(kind="stable")[:_VALUES_SHOWN].tolist()
        largest = sorted([*largest, *((-int(sizes[at]), first + at) for at in own)])[:_VALUES_SHOWN]
    texts = _texts_of(members, [value for _, value in largest])
    commonest = [HeldValue(rule.by[members.columns[value]].column, texts[value], -size) for size, value in largest]
    limits = [limit for limit in _LIMITS if commonest and limit < commonest[0].vertices]
    by_limit = {limit: count_pairs(members, limit) for limit in limits}
    return ValueCensus(len(members.columns), count_pairs(members, None), commonest, by_limit)


def count_pairs(members: Members, limit: int | None) -> int:
    kept = (sizes if limit is None else sizes.compress(sizes <= limit) for _, sizes in members.sizes())
    return sum(int((sizes * (sizes - 1) // 2).sum()) for sizes in kept)


def _texts_of(members: Members, values: list[int]) -> dict[int, str]:
    texts: dict[int, str] = {}
    first = 0
    for batch in read_batches(members.texts) if values else ():
        texts |= {value: batch[0][value - first].as_py() for value in values if first <= value < first + len(batch)}
        first += len(batch)
    return texts
