"""What the text in a label file stands for: marks for "no label", and integers in several spellings."""

from collections.abc import Callable

from duckdb import DuckDBPyConnection

from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import Question, answer, stop
from modmerge.runtime.messages import Text
from modmerge.runtime.sql import literal, one_row

Notice = Callable[[Text], None]
# What a user has said of a word of `assume`: yes, no, or nothing.
Assumes = Callable[[str], bool | None]

_MARKS = ("na", "n/a", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n", "?", "-", ".")


def is_mark(text: str) -> str:
    """SQL: whether the text is one that programs write for a missing value."""
    return f"lower({text}) IN ({', '.join(map(literal, _MARKS))})"


def plain_integer(text: str) -> str:
    """SQL: `1`, `1.0` or `1e+05` in its plain spelling. NULL for any other text, such as `007`."""
    number = f"try_cast({text} AS DOUBLE)"
    return rf"""CASE
        WHEN regexp_full_match({text}, '(0|-?[1-9][0-9]*)(\.0+)?') THEN split_part({text}, '.', 1)
        WHEN regexp_full_match({text}, '[1-9](\.[0-9]+)?[eE]\+[0-9]{{2}}') AND {number} < 2 ** 53 AND {number} % 1 = 0
        THEN try_cast({number} AS BIGINT)::VARCHAR
    END"""


def are_integers(db: DuckDBPyConnection, table: str, text: str) -> bool:
    """Whether some values are integers, and all others are marks."""
    other = f"FROM {table} WHERE ({plain_integer(text)}) IS NULL AND NOT {is_mark(text)}"
    return bool(one_row(db, f"SELECT NOT EXISTS ({other}) AND EXISTS (FROM {table} WHERE NOT {is_mark(text)})")[0])


def settle_groups(db: DuckDBPyConnection, rows: str, name: str, assumes: Assumes, notice: Notice) -> None:
    """Give each group of the table `rows` one spelling, and delete the rows whose group stands for none."""
    groups = f"(SELECT DISTINCT label FROM {rows})"
    if are_integers(db, groups, "label"):
        db.execute(f"UPDATE {rows} SET label = {plain_integer('label')} WHERE contains(label, '.') AND label <> '.'")
        db.execute(f"UPDATE {rows} SET label = {plain_integer('label')} WHERE contains(label, '+')")
    others = f"FROM {groups} WHERE label <> '-1' AND NOT {is_mark('label')}"
    (has_numbers,) = one_row(db, f"SELECT NOT EXISTS ({others} AND coalesce(try_cast(label AS DOUBLE), -1) < 0)")
    conditions = {"minus-one-group": "label = '-1'"} if has_numbers else {}
    conditions["na-group"] = is_mark("label")
    questions = []
    for word, condition in conditions.items():
        first = f"SELECT vertex, label FROM {rows} WHERE {condition} ORDER BY label, vertex LIMIT 4"
        if assumes(word) or not (found := db.execute(first).fetchall()):
            continue
        marks = db.execute(f"FROM {groups} WHERE {condition} ORDER BY label").fetchall()
        listed = " or ".join(shown(mark) for (mark,) in marks)
        if assumes(word) is False:
            (count,) = one_row(db, f"DELETE FROM {rows} WHERE {condition}")
            notice(f"{name}: {count:,} of its rows have {listed}, and so no label")
            continue
        answers = (
            answer("it is a group like the others", assume=word),
            answer("those vertices have no label", assume=f"no-{word}"),
        )
        shown_rows = tuple(f"{shown(vertex)}, {shown(label)}" for vertex, label in found)
        questions.append(Question(word, f"{name}: is {listed} a group?", answers, shown_rows))
    if questions:
        stop(questions)
