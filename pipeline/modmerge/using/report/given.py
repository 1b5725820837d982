"""What a user gives beside the result: known groups, names and attributes."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from modmerge.reading.questions import Unanswered
from modmerge.runtime.progress import Reporter
from modmerge.storage.result import StoredResult
from modmerge.using.comparing.label_advice import stop_for_all
from modmerge.using.comparing.label_ids import KnownIds
from modmerge.using.comparing.label_objects import is_positional, order_of
from modmerge.using.comparing.label_tables import Purpose
from modmerge.using.comparing.labels import load_labels, open_labels, repeatable
from modmerge.using.describing import find_enriched


class Given(NamedTuple):
    labels: object = None
    names: object = None
    attributes: object = None

    def opened(self, output: Path | None) -> "Given":
        """Refuses one that is the output."""
        return Given(*(None if source is None else open_labels(source, output) for source in self))

    def repeatable(self, copies: Path) -> "Given":
        sources = zip(self._fields, self, strict=True)
        return Given(
            *(None if own is None else repeatable(open_labels(own, None), copies / key) for key, own in sources)
        )


def load_given(db: DuckDBPyConnection, result: StoredResult, given: Given, reporter: Reporter) -> None:
    """Make the tables `given_labels`, `given_names` and `findings`, or stop with the questions of all three."""
    stops: list[Unanswered] = []
    with TemporaryDirectory(prefix="modmerge-labels-") as copies:
        purposes: tuple[Purpose, ...] = "labels", "names", "attributes"
        for purpose, source in zip(purposes, given.repeatable(Path(copies)), strict=True):
            try:
                if source is not None:
                    _load(db, result, source, purpose, reporter)
            except Unanswered as error:
                stops.append(error)
    stop_for_all(stops)


def _load(db: DuckDBPyConnection, result: StoredResult, source: object, purpose: Purpose, reporter: Reporter) -> None:
    if purpose == "attributes":
        find_enriched(db, result, source, reporter)
        return
    order = order_of(result) if is_positional(open_labels(source, None).source) else None
    load_labels(db, source, f"given_{purpose}", purpose, KnownIds(db, "vertices"), order).tell(reporter)
