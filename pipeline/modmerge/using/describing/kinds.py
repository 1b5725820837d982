"""What a column holds decides its values: a category is one, a number lies in a range, and free text has words."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from modmerge.reading.deciding.names import is_identifier, words
from modmerge.runtime.sql import literal, one_row
from modmerge.using.comparing.label_values import is_mark, plain_integer

# A column of more different numbers than this is cut into so many ranges, of about equally many vertices.
_MOST_CATEGORIES, _RANGES = 12, 5
_WORD = r"[\p{L}\p{N}][\p{L}\p{M}\p{N}]*(?:'[\p{L}]+)?"
_CODES = {"zip", "zipcode", "postcode", "postal", "community", "cluster", "group", "class", "category", "type", "label"}
# The ways to spell a number, in the order in which they are tried, each with SQL for its value.
_SPELLINGS = {
    r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?|(?i:[-+]?inf(inity)?)": "try_cast(text AS DOUBLE)",
    r"[-+]?(0|[1-9]\d{0,2}(,\d{3})*)(\.\d+)?": "try_cast(replace(text, ',', '') AS DOUBLE)",
    r"[-+]?(0|[1-9]\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?": "try_cast(translate(text, ',.', '.') AS DOUBLE)",
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?": "epoch(try_cast(text AS TIMESTAMP))",
}


class _Column(NamedTuple):
    """The cells that hold something. A mark such as NA is not counted here."""

    cells: int
    distinct: int
    once: int  # values that only one vertex has
    phrases: int  # different values with a space in them
    number: str | None  # SQL for the value of `text`, if all are numbers or times


def count_values(db: DuckDBPyConnection, attribute: int, name: str) -> bool:
    """Add a column to the tables `counts` and `totals`. False if it holds ids, which describe nothing."""
    db.execute(f"""
        CREATE OR REPLACE TABLE own AS
        SELECT community, nfc_normalize(trim(text)) AS text FROM cells JOIN described USING (row)
        WHERE attribute = {attribute};
        CREATE OR REPLACE TABLE spellings AS SELECT text, count(*) AS times FROM own GROUP BY text
    """)
    column = _survey(db)
    if _holds_ids(db, column, name):
        return False
    value, among = "text", "own"
    if column.number:
        db.execute(f"DELETE FROM own WHERE {is_mark('text')}; DELETE FROM spellings WHERE {is_mark('text')}")
        value = f"coalesce({plain_integer('text')}, text)"
    values = f"SELECT community, {value} AS value FROM own"
    if column.number and column.distinct > _MOST_CATEGORIES and not _is_code(name):
        values = f"SELECT community, value FROM own JOIN ({_ranges(column.number, value)}) USING (text)"
    elif 2 * column.once > column.cells and not column.number:
        lowered = "lower(replace(text, chr(8217), chr(39)))"
        found = f"list_distinct(regexp_extract_all({lowered}, {literal(_WORD)}))"
        values = f"FROM (SELECT community, unnest({found}) AS value FROM own) WHERE length(value) > 1"
    elif one_row(db, "SELECT count(*) FROM spellings") == (1,):  # a flag, whose empty cells say no
        among = "described"
    db.execute(f"""
        INSERT INTO counts SELECT {literal(name)}, community, value, count(*) FROM ({values}) GROUP BY ALL;
        INSERT INTO totals SELECT {literal(name)}, community, count(*) FROM {among} GROUP BY ALL;
        DROP TABLE own; DROP TABLE spellings
    """)
    return True


def _survey(db: DuckDBPyConnection) -> _Column:
    filled = f"FROM spellings WHERE NOT {is_mark('text')}"
    cells, distinct, once, phrases = one_row(
        db,
        f"""SELECT coalesce(sum(times), 0), count(*), count(*) FILTER (times = 1),
            count(*) FILTER (contains(text, ' ')) {filled}""",
    )
    for pattern, number in _SPELLINGS.items() if cells else ():
        other = f"{filled} AND NOT (regexp_full_match(text, {literal(pattern)}) AND {number} IS NOT NULL) LIMIT 1"
        if not db.execute(other).fetchall():
            return _Column(cells, distinct, once, phrases, number)
    return _Column(cells, distinct, once, phrases, None)


def _is_code(name: str) -> bool:
    """Whether its numbers name things, and measure nothing."""
    return is_identifier(name) or bool(_CODES.intersection(words(name)[-1:]))


def _holds_ids(db: DuckDBPyConnection, column: _Column, name: str) -> bool:
    """Nearly every vertex must have a value of its own. A measure may too, so numbers need a further sign."""
    if 10 * column.once <= 9 * column.cells:
        return False
    if _is_code(name):
        return True
    if column.number is None:
        return 10 * column.phrases < column.distinct
    # Whole numbers that count the rows, or that are too long for a time in milliseconds.
    least, most, are_whole = one_row(
        db,
        f"""SELECT min({column.number}), max({column.number}), bool_and(regexp_full_match(text, '-?[0-9]+'))
            FROM spellings WHERE NOT {is_mark("text")}""",
    )
    is_counter = column.once == column.cells == most - least + 1
    return bool(are_whole and (is_counter or max(-least, most) >= 1e14))


def _ranges(number: str, spelled: str) -> str:
    """SQL for the range of each text, named by its least and its greatest value. Equal numbers stay together."""
    return f"""
        WITH numbered AS (SELECT text, {number} AS number, {spelled} AS spelled, times FROM spellings),
        placed AS (
            SELECT number, min(spelled) AS spelled, floor(
                {_RANGES} * (sum(sum(times)) OVER (ORDER BY number) - sum(times) / 2) / sum(sum(times)) OVER ()
            ) AS place
            FROM numbered GROUP BY number
        ), ends AS (
            SELECT place, arg_min(spelled, number) AS low, arg_max(spelled, number) AS high FROM placed GROUP BY place
        )
        SELECT text, if(low = high, low, low || ' to ' || high) AS value
        FROM numbered JOIN placed USING (number) JOIN ends USING (place)"""
