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
# So many different texts among numbers, such as "unknown", are values of their own.
_MOST_STRAYS = 5
_BARE = r"regexp_replace(text, '[\p{Sc}\p{Zs}%]', '', 'g')"  # without currency, spaces and per cent
# The ways to spell a number, in the order in which they are tried, each with what is done to it before it is cast.
_NUMBERS = {
    r"0|[1-9]\d{0,2}(\.\d{3})*": f"replace({_BARE}, '.', '')",  # decimals would not all have three places or none
    r"((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?|(?i:inf(inity)?)": _BARE,
    r"(0|[1-9]\d{0,2}(,\d{3})*)(\.\d+)?": f"replace({_BARE}, ',', '')",
    r"(0|[1-9]\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?": f"translate({_BARE}, ',.', '.')",
}
# SQL for the value of `text` in each spelling, which is null where it has another.
_SPELLINGS = [
    *(
        f"if(regexp_full_match({_BARE}, '[-+]?({pattern})'), try_cast({plain} AS DOUBLE), NULL)"
        for pattern, plain in _NUMBERS.items()
    ),
    r"if(regexp_full_match(text, '\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?'), epoch(try_cast(text AS TIMESTAMP)), NULL)",
    *(
        rf"if(regexp_full_match(text, '\d\d?[./]\d\d?[./]\d{{4}}'), epoch(try_strptime(text, '{form}')), NULL)"
        for form in ("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y")
    ),
]
_WITHOUT_MIDNIGHT = r"regexp_replace(text, '^(\d{4}-\d\d-\d\d)[T ]00:00:00(\.0+)?$', '\1')"


class _Column(NamedTuple):
    """The cells that hold something. A mark such as NA is not counted here."""

    cells: int
    distinct: int
    once: int  # values that only one vertex has
    phrases: int  # different values with a space in them
    number: str | None  # SQL for the value of `text`, if nearly all are numbers or times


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
        value = f"coalesce({plain_integer('text')}, {_WITHOUT_MIDNIGHT})"
    values = f"SELECT community, {value} AS value FROM own"
    if column.number and column.distinct > _MOST_CATEGORIES and not _is_code(name):
        ranges = _ranges(column.number, value)
        values = f"SELECT community, coalesce(value, text) AS value FROM own LEFT JOIN ({ranges}) USING (text)"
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
    allowed = _MOST_STRAYS if distinct > _MOST_CATEGORIES + _MOST_STRAYS else 0

    def count_strays(number: str) -> int:
        return len(db.execute(f"{filled} AND {number} IS NULL LIMIT {allowed + 1}").fetchall())

    strays = list(map(count_strays, _SPELLINGS))
    best = strays.index(min(strays))
    is_ambiguous = strays[-2] == strays[-1] == strays[best]  # nothing tells the days from the months
    number = _SPELLINGS[best] if cells and strays[best] <= allowed and not is_ambiguous else None
    return _Column(cells, distinct, once, phrases, number)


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
            FROM numbered WHERE number IS NOT NULL GROUP BY number
        ), ends AS (
            SELECT place, arg_min(spelled, number) AS low, arg_max(spelled, number) AS high FROM placed GROUP BY place
        )
        SELECT text, if(low = high, low, low || ' to ' || high) AS value
        FROM numbered JOIN placed USING (number) JOIN ends USING (place)"""
