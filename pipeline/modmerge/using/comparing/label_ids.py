"""Match the ids of a label file with those of a graph, or of the other side of a comparison."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from duckdb import DuckDBPyConnection

from modmerge.reading.meaning.values import shown
from modmerge.reading.questions import answer, ask
from modmerge.runtime.sql import literal, one_row
from modmerge.using.comparing.label_values import Notice, are_integers, plain_integer
from modmerge.using.querying.cells import is_formula, unmarked, with_controls

SIDES = ("left", "right")
_SIDE = "regexp_extract(vertex, '^(left|right):')"
_BARE = "regexp_replace(vertex, '^(left|right):', '')"


def _plain(text: str, of_numbers: bool) -> str:
    """SQL for the spelling that an id shares with its twins."""
    plain = rf"nfc_normalize(regexp_replace({text}, '[\p{{Zs}}\t]', ' ', 'g'))"
    return f"coalesce({plain_integer(text)}, {plain})" if of_numbers else plain


def _as_before_csv(text: str) -> str:
    """SQL for the id that our CSV writes as this text."""
    return f"list_transform([{unmarked(text)}], lambda bare: {with_controls('bare')})[1]"


@dataclass(frozen=True)
class KnownIds:
    """The ids that a label file is about."""

    db: DuckDBPyConnection
    table: str  # SQL for a table with the column `vertex`
    is_graph: bool = True  # or else another label file, whose first row may be a header too

    @property
    def _ids(self) -> str:
        return f"(SELECT vertex::VARCHAR AS vertex FROM {self.table})"

    @cached_property
    def has_sides(self) -> bool:
        return bool(one_row(self.db, f"SELECT NOT EXISTS (FROM {self._ids} WHERE {_SIDE} = '')")[0])

    def count(self, texts: Iterable[str]) -> int:
        """How many different ones of these texts are ids, in any spelling."""
        listed = ", ".join(f"({literal(text)})" for text in set(texts)) or "(NULL::VARCHAR)"
        key = _plain(_BARE if self.has_sides else "vertex", of_numbers=True)
        own = f"SELECT {_as_before_csv('vertex')} AS vertex FROM (VALUES {listed}) AS own(vertex)"
        query = f"SELECT count(*) FROM ({own}) WHERE {key} IN (SELECT {key} FROM {self._ids})"
        return int(one_row(self.db, query)[0])

    def respell(self, rows: str, name: str, is_left: bool | None, notice: Notice) -> None:
        """Give the ids of the table `rows` the known spelling. `is_left` is the side that a user says they are on."""
        db, strangers = self.db, f"SELECT DISTINCT vertex FROM {rows} ANTI JOIN {self._ids} USING (vertex)"
        if not db.execute(f"{strangers} LIMIT 1").fetchall():
            return
        self._undo_csv(rows, strangers)
        side, bare = (_SIDE, _BARE) if self.has_sides else ("''", "vertex")
        own_key, known_key = (_plain(bare, are_integers(db, table, bare)) for table in (rows, self._ids))
        assumed_side = "''"
        if self.has_sides and is_left is not None:
            assumed_side = literal("left:" if is_left else "right:")
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE twins AS
            WITH own AS (
                SELECT vertex, coalesce(nullif({side}, ''), {assumed_side}) AS side, {bare} AS bare, {own_key} AS key
                FROM ({strangers})
            ), known AS (SELECT vertex, {side} AS side, {bare} AS bare, {known_key} AS key FROM {self._ids})
            SELECT own.vertex AS given, known.vertex AS meant, known.side, own.bare = known.bare AS is_exact
            FROM own JOIN known USING (key) WHERE own.side IN ('', known.side)
            QUALIFY is_exact OR count(*) OVER (PARTITION BY own.vertex, known.side) = 1
        """)
        if both := db.execute("SELECT given FROM twins GROUP BY 1 HAVING count(*) > 1 ORDER BY 1 LIMIT 4").fetchall():
            ask(
                "left-ids",
                f"{name}: some of its ids are on both sides of the graph; which side is it about?",
                answer("it is the left side, the first column of the edges", assume="left-ids"),
                answer("it is the right side", assume="no-left-ids"),
                rows=[shown(given) for (given,) in both],
                remedy="write each id behind left: or right:, or add a column side that holds left or right",
            )
        db.execute(f"UPDATE {rows} SET vertex = meant FROM twins WHERE vertex = given")
        changed = "SELECT count(*), min(given), arg_min(meant, given) FROM twins WHERE NOT is_exact"
        count, given, meant = one_row(db, changed)
        db.execute("DROP TABLE twins")
        if count:
            notice(f"{name}: {count:,} of its ids match in another spelling, such as {shown(given)} for {shown(meant)}")

    def _undo_csv(self, rows: str, strangers: str) -> None:
        """Take off what our CSV adds. `'=1` may be a known id itself, and is `=1` only in a file that shows marks."""
        if not self.db.execute(rf"{strangers} WHERE vertex ^@ chr(39) OR contains(vertex, '\x') LIMIT 1").fetchall():
            return
        self.db.execute(f"""
            CREATE OR REPLACE TEMP TABLE written AS
            SELECT given, meant, given IN ({strangers}) AS is_stranger
            FROM (SELECT DISTINCT vertex AS given, {_as_before_csv("vertex")} AS meant FROM {rows})
            WHERE given <> meant AND meant IN {self._ids}
        """)
        (is_marked,) = one_row(
            self.db,
            f"""SELECT EXISTS (FROM written WHERE is_stranger AND given ^@ chr(39))
                AND NOT EXISTS (FROM {rows} WHERE {is_formula("vertex")})""",
        )
        self.db.execute(f"""
            UPDATE {rows} SET vertex = meant FROM written
            WHERE vertex = given AND (is_stranger OR ({is_marked} AND given ^@ chr(39)));
            DROP TABLE written
        """)
