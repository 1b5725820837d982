"""One HTML page about a result. SQL gathers a bounded amount of data, and the page's own script draws it."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from modmerge.reading.questions import Unanswered
from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import refuse_url
from modmerge.spec.objectives import MODULARITY, OBJECTIVES
from modmerge.storage.manifest import Manifest, is_ours
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import open_output, spare_inputs
from modmerge.storage.result import StoredResult
from modmerge.using.comparing.label_advice import stop_for_all
from modmerge.using.comparing.label_ids import KnownIds
from modmerge.using.comparing.label_objects import is_positional, order_of
from modmerge.using.comparing.label_tables import Purpose
from modmerge.using.comparing.labels import load_labels, open_labels, repeatable
from modmerge.using.comparing.sweeps import read_sweep
from modmerge.using.cutting.community_merges import add_community_merges
from modmerge.using.report import charts, communities, limits, members, vertices
from modmerge.using.report.document import document
from modmerge.using.report.summary import summary
from modmerge.using.views import open_views


def write_report(
    result: StoredResult, output: str | os.PathLike[str], labels: object, names: object, reporter: Reporter
) -> None:
    refuse_url(output, Option("output"))
    spare_inputs(result, Path(output))
    labels, names = (None if source is None else open_labels(source, Path(output)) for source in (labels, names))
    page = report_page(result, labels, names, reporter)
    with open_output(Path(output)) as file:
        file.write(page)


def report_page(result: StoredResult, labels: object, names: object, reporter: Reporter) -> bytes:
    with open_views(result) as db:
        try:
            _load_given(db, result, labels, names, reporter)
            if result.manifest.problem.method.refines and not result.manifest.graph.summary.negative_weight:
                add_community_merges(db, result)
            members.define_drawn_edges(db, result.manifest)
            return document(_gather(db, result.manifest, labelled=labels is not None, named=names is not None))
        except duckdb.OutOfMemoryException as error:
            raise ResourceError(f"the report ran out of memory or disk: {str(error).splitlines()[0]}") from None
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            raise InputError(f"{result.path} cannot be read: {str(error).splitlines()[0]}") from None


def _load_given(
    db: duckdb.DuckDBPyConnection, result: StoredResult, labels: object, names: object, reporter: Reporter
) -> None:
    """Make the tables `given` and `given_names`, or stop with the questions of both."""
    stops: list[Unanswered] = []
    wanted: list[tuple[object, str, Purpose]] = [(labels, "given", "labels"), (names, "given_names", "names")]
    for source, table, purpose in wanted:
        if source is None:
            continue
        with TemporaryDirectory(prefix="modmerge-labels-") as folder:
            given = repeatable(open_labels(source, None), Path(folder, purpose))
            order = order_of(result) if is_positional(given.source) else None
            try:
                load_labels(db, given, table, purpose, KnownIds(db, "vertices"), order).tell(reporter)
            except Unanswered as error:
                stops.append(error)
    stop_for_all(stops)


def write_sweep_report(folder: Path, output: str | os.PathLike[str]) -> None:
    refuse_url(output, Option("output"))
    table = read_sweep(folder)
    for name in table["result"].to_pylist():
        if is_ours(folder / name):
            spare_inputs(open_result(folder / name), Path(output))
    with open_output(Path(output)) as file:
        rows = table.to_pylist()
        objective = OBJECTIVES.get(rows[0].get("objective") if rows else "", MODULARITY)
        file.write(document({"rows": rows, "score": objective.title}, "sweep"))


def _gather(db: duckdb.DuckDBPyConnection, manifest: Manifest, labelled: bool, named: bool) -> dict[str, Any]:
    facts = summary(manifest)
    tree = charts.tree_above if facts["refined"] else charts.dendrogram
    members.define_members(db, labelled, "positive_degree" if facts["has_negative"] else "degree")
    members.define_names(db, named)
    return {
        "summary": facts,
        "limits": {"drawn": limits.DRAWN, "levels": limits.LEVELS, "members": limits.MEMBERS, "name": limits.NAME},
        "labels": members.legend(db) if labelled else None,
        "curve": None if facts["has_negative"] else charts.curve(db, manifest),
        "sizes": charts.sizes(db),
        "dendrogram": None if facts["has_negative"] else tree(db, manifest, labelled),
        "levels": communities.levels(db, facts["depth"], labelled),
        **vertices.gather(db, manifest),
    }
