"""What sets each community apart, from a table of attributes. All of it is SQL, so it keeps to DuckDB's budget.

attributes.py   the table becomes one row for each vertex and column
kinds.py        a column's text becomes its values: categories, ranges or words
enrichment.py   each value is tested in each community
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from modmerge.reading.meaning.values import shown
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.storage.result import StoredResult
from modmerge.using.comparing.labels import open_labels
from modmerge.using.describing.attributes import load_attributes
from modmerge.using.describing.enrichment import define_findings, start_counts
from modmerge.using.describing.kinds import count_values
from modmerge.using.views import open_views, query_failures


@contextmanager
def open_description(
    result: StoredResult, attributes: object, top: int | None, reporter: Reporter, output: Path | None = None
) -> Iterator[DuckDBPyRelation]:
    """The findings, ready to be streamed within the block. The attributes may not be in `output`."""
    if top is not None and (not isinstance(top, int) or top < 1):
        raise InputError(Option("top"), f" must be a whole number of at least 1, not {top!r}")
    source = open_labels(attributes, output)
    with open_views(result, ("membership", "vertices")) as db, query_failures():
        find_enriched(db, result, source, reporter)
        if not db.execute("FROM findings LIMIT 1").fetchall():
            reporter.notice("no value stands out in any community")
        yield db.sql(f"""
            SELECT community, attribute, value, count, share, lift, p_value FROM findings
            WHERE {"true" if top is None else f"rank <= {top}"} ORDER BY community, rank
        """)


def find_enriched(db: DuckDBPyConnection, result: StoredResult, source: object, reporter: Reporter) -> None:
    """Make the table `findings`, on a connection that has the result's views."""
    columns = load_attributes(db, result, source, reporter)
    start_counts(db)
    passed_over = [name for number, name in enumerate(columns) if not count_values(db, number, name)]
    if passed_over:
        names = ", ".join(map(shown, passed_over))
        reporter.notice(f"these columns differ for nearly every vertex, as ids do, and are passed over: {names}")
    define_findings(db)
    db.execute("DROP TABLE cells")
