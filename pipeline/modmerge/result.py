"""A result folder, as Python sees it."""

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.jobs.drilling import community_to_drill
from modmerge.jobs.explaining import explain_link
from modmerge.jobs.job import run_job
from modmerge.jobs.running import Outcome
from modmerge.jobs.updating.applying import update_job
from modmerge.options.calls import lists_options
from modmerge.options.inheriting import decide_drill, decide_resources
from modmerge.options.job_file import JobFile, UpdateRequest
from modmerge.options.keywords import DrillOptions, RunOptions
from modmerge.reading.objects.ids import Ids
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.scratch import TemporaryFolder
from modmerge.runtime.progress import Logging, Reporter
from modmerge.runtime.progress.reporters import library_reporter
from modmerge.spec.job import Job
from modmerge.spec.objectives import MODULARITY
from modmerge.spec.problem import GivenGroups
from modmerge.storage.destination import Location
from modmerge.storage.durability import temporary_files
from modmerge.storage.manifest import MANIFEST, Manifest
from modmerge.storage.opening import open_result
from modmerge.storage.parquet import read_table
from modmerge.storage.result import HoldsResult, need_dendrogram, same_run, table_file
from modmerge.using.chance import chance_of
from modmerge.using.comparing.label_objects import ResultWithIds
from modmerge.using.comparing.labels import in_turn
from modmerge.using.cutting.cuts import Cut, cut_table
from modmerge.using.cutting.shapes import as_clustering, as_columns, as_dendrogram, as_dict, as_labels, as_sets, library
from modmerge.using.describing import open_description
from modmerge.using.explaining.vertex import explain
from modmerge.using.exporting import export
from modmerge.using.exporting.linkage import linkage
from modmerge.using.querying.query import open_query
from modmerge.using.report import Given, report_page, write_report
from modmerge.using.report.inline import InlinePage, card
from modmerge.using.verifying import verify
from modmerge.using.views import query_scratch


class Result(HoldsResult):
    """The tables of one run. Each is read whole on first use; `sql` reads only what its query needs."""

    def __init__(
        self, path: str | os.PathLike[str], manifest: dict[str, Any], keep: object = None, ids: Ids | None = None
    ) -> None:
        """`keep` is the owner of a temporary folder, which must live as long as this result."""
        self._ids = ids or Ids()
        self._stored = ResultWithIds(path, Manifest(manifest, str(Path(path, MANIFEST))), keep, self._ids)
        self.manifest: dict[str, Any] = manifest

    @property
    def path(self) -> Path:
        """The folder of the tables. For a result at a URL, it is a temporary copy."""
        return self._stored.whole()

    def __repr__(self) -> str:
        manifest = self._stored.manifest
        graph = manifest.graph
        counts = f"vertices={graph.vertices}, edges={graph.edges}, communities={manifest.result.communities}"
        objective = manifest.problem.objective
        score = "modularity" if objective is MODULARITY else f"objective={objective.name!r}, quality"
        return f"Result({str(self._stored.path)!r}, {counts}, {score}={self.quality:.6f})"

    def _repr_html_(self) -> str:
        return card(self._stored)

    def __reduce__(self) -> tuple[Any, ...]:
        """A temporary folder goes with its owner, so its files travel in the pickle."""
        paths = filter(Path.is_file, self.path.rglob("*"))
        files = {str(path.relative_to(self.path)): path.read_bytes() for path in paths} if self._stored.keep else None
        return _unpickled, (self.path, self.manifest, self._ids, files)

    @property
    def modularity(self) -> float | Any:  # so that a typed program which knows no signed graphs needs no change
        """Plain Q of the communities, under any objective. It is None only if some weights are negative."""
        return self._stored.manifest.result.modularity

    @property
    def quality(self) -> float:
        """The score of the communities by the run's objective."""
        return self._stored.manifest.result.quality

    @cached_property
    def chance_modularity(self) -> float | None:
        """What `quality` would be on a random graph with the same degrees and weights. It is None under CPM."""
        with same_run(self._stored), query_scratch() as scratch:
            return chance_of(self._stored, scratch)

    @cached_property
    def membership(self) -> pa.Table:
        """The community of each vertex."""
        return self._read("membership")

    @cached_property
    def communities(self) -> pa.Table:
        """The size, scores and leader of each community, largest first."""
        return self._read("communities") if self._stored.manifest.states_chance else self.sql("FROM communities")

    @cached_property
    def community_edges(self) -> pa.Table:
        """The graph of communities."""
        return self._read("community_edges")

    @cached_property
    def merges(self) -> pa.Table:
        """The dendrogram, one join a row."""
        need_dendrogram(self._stored, "the table merges", "take community_merges")
        return self._read("merges")

    @cached_property
    def vertices(self) -> pa.Table:
        """Each vertex with its id, its degree and its place in any dendrogram."""
        return self._read("vertices")

    @cached_property
    def edges(self) -> pa.Table:
        """The graph as it was clustered, between vertex ids."""
        return self._read("edges")

    @cached_property
    def levels(self) -> pa.Table:
        """Each vertex's community at every level of a run with `depth`."""
        return self._read("levels")

    @cached_property
    def changes(self) -> pa.Table:
        """What became of each community since the result given as `previous`."""
        return self._read("changes")

    @cached_property
    def community_merges(self) -> pa.Table:
        """The dendrogram above the communities."""
        return self.sql("FROM community_merges")

    @cached_property
    def vertex_scores(self) -> pa.Table:
        """How firmly each vertex is in its community."""
        return self.sql("FROM vertex_scores ORDER BY vertex_id")

    def sets(
        self,
        communities: int | None = None,
        *,
        step: int | None = None,
        max_size: int | None = None,
        refined: bool = False,
    ) -> list[set[Any]]:
        """The vertices of each community, in the order of their numbers, in the ids that `run` was given.

        Here and below, the arguments of `cut` choose another place in the dendrogram than the result's own communities.
        """
        return as_sets(self._membership(Cut(communities, step, max_size, refined)), self._ids)

    def labels(
        self,
        communities: int | None = None,
        *,
        step: int | None = None,
        max_size: int | None = None,
        refined: bool = False,
    ) -> NDArray[np.int64]:
        """The community of each vertex, by `vertex_id`.

        For a graph or matrix that `run` was given, the order is its own, and a vertex that was left out has -1.
        """
        return as_labels(self._membership(Cut(communities, step, max_size, refined)), self._ids)

    def to_dict(
        self,
        communities: int | None = None,
        *,
        step: int | None = None,
        max_size: int | None = None,
        refined: bool = False,
    ) -> dict[Any, int]:
        """The community of each vertex, in the ids and the order that `run` was given."""
        return as_dict(self._membership(Cut(communities, step, max_size, refined)), self._ids)

    def to_pandas(
        self,
        communities: int | None = None,
        *,
        step: int | None = None,
        max_size: int | None = None,
        refined: bool = False,
    ) -> Any:
        """`to_dict` as a pandas frame with the columns `vertex` and `community`."""
        pandas = library("pandas")
        return pandas.DataFrame(as_columns(self._membership(Cut(communities, step, max_size, refined)), self._ids))

    def to_polars(
        self,
        communities: int | None = None,
        *,
        step: int | None = None,
        max_size: int | None = None,
        refined: bool = False,
    ) -> Any:
        """`to_dict` as a Polars frame with the columns `vertex` and `community`."""
        polars = library("polars")
        columns = as_columns(self._membership(Cut(communities, step, max_size, refined)), self._ids)
        is_plain = {type(vertex) for vertex in columns["vertex"]} in ({int}, {str})
        return polars.DataFrame(columns, schema_overrides={} if is_plain else {"vertex": polars.Object})

    def to_igraph(self, graph: Any, *, dendrogram: bool = False) -> Any:
        """The communities as a `VertexClustering` of this igraph graph, or the greedy's as a `VertexDendrogram`."""
        if dendrogram:
            need_dendrogram(self._stored, "a VertexDendrogram")
            return as_dendrogram(graph, self.vertices, self.merges, self._ids, self._stored.manifest)
        return as_clustering(graph, self.membership, self._ids, self._stored.manifest)

    def sql(self, query: str, params: Sequence[Any] | Mapping[str, Any] | None = None, **frames: object) -> pa.Table:
        """The answer to a DuckDB query, in which each table is a view.

        `params` are the values of its `?` or `$name`. Each further keyword names a pandas, Polars or Arrow table.
        """
        with open_query(self._stored, query, params, frames) as answer:
            return answer.to_arrow_table()

    def cut(
        self,
        communities: int | None = None,
        *,
        step: int | None = None,
        max_size: int | None = None,
        refined: bool = False,
    ) -> pa.Table:
        """The membership at another place in the dendrogram. Give one of the three, or none for the result's own.

        With `refined`, the dendrogram is that above this result's own communities. The rows are in the order of
        `vertex_id`; for the order of your own graph, give `labels` the same arguments.
        """
        return cut_table(self._stored, Cut(communities, step, max_size, refined), _reporter())

    def explain(self, vertex: Hashable, other: Hashable | None = None) -> dict[str, Any]:
        """Where a vertex is, the communities that pull on it with the `cost` of a move, and its neighbours.

        With `other`, why the two are linked: a shortest path, and any shared values along it.
        """
        if other is not None:
            return dict(explain_link(self._stored, self._ids.spelled(vertex), self._ids.spelled(other)))
        return dict(explain(self._stored, self._ids.spelled(vertex)))

    def describe(self, attributes: object, *, top: int | None = None) -> pa.Table:
        """What sets each community apart: the values that are far commoner in it than chance would make them.

        `attributes` is a file or table with a row for each vertex, or that in `Labels`, to say how it is read. With
        `top`, each community keeps only so many rows.
        """
        with open_description(self._stored, attributes, top, _reporter()) as answer:
            return answer.to_arrow_table()

    @lists_options
    def drill(
        self, community: int, output: str | os.PathLike[str] | None = None, **options: Unpack[DrillOptions]
    ) -> "Result":
        """Run again on one community's own subgraph. `output` and the options are those of `run`.

        The method, the objective and the resolution are this result's, unless you give others.
        """
        job = decide_drill(self._stored.manifest.problem, options)
        reporter = library_reporter(job.logging)
        subgraph = community_to_drill(self._stored, community, output, job, reporter)
        return result_of(subgraph, output, job, reporter, self._ids)

    @lists_options
    def update(
        self,
        add: object = None,
        remove: object = None,
        output: Location | None = None,
        *,
        tag: str | None = None,
        config: Location | None = None,
        **options: Unpack[RunOptions],
    ) -> "Result":
        """The result after these rows are removed and those added. Each is any input that `run` takes.

        `output` may be this result's own folder. An option that is not given is this result's. A change is applied
        only once, unless it has another `tag`.
        """
        ids = self._ids.for_a_change()
        request = JobFile.read(config).update_request(UpdateRequest(self._stored, add, remove, tag, output, options))
        reporter = library_reporter(decide_resources(request.given).logging)
        found = _made(lambda folder: update_job(request._replace(output=folder), reporter, ids), request.output, ids)
        ids.order = None  # which was that of the change
        return found

    def linkage(self) -> NDArray[np.float64]:
        """The dendrogram as SciPy's linkage matrix."""
        return linkage(self._stored)

    def export(self, output: str | os.PathLike[str], format: str | None = None) -> None:
        """Write GraphML, GEXF, Newick or a linkage matrix. The file's name decides, unless `format` does."""
        export(self._stored, output, format)

    def report(
        self,
        output: str | os.PathLike[str] | None = None,
        labels: object = None,
        names: object = None,
        attributes: object = None,
    ) -> InlinePage | None:
        """Write one HTML page, or without `output` give it for a notebook to show.

        `labels` gives known groups and `names` the names of vertices, each in any form that `compare` takes.
        `attributes` is as for `describe`, and names the communities.
        """
        given = Given(labels, names, attributes)
        if output is None:
            return InlinePage(report_page(self._stored, given, "python", _reporter()).decode())
        write_report(self._stored, output, given, "python", _reporter())
        return None

    def verify(self, *, all_pairs: bool = False) -> dict[str, Any]:
        """Check the tables by another method. Gives `ok`, the `faults` found, and what was checked.

        In a large graph, merges are replayed against a sample of the other pairs, unless `all_pairs` is true.
        """
        return dict(verify(self._stored, all_pairs))

    def _membership(self, cut: Cut) -> pa.Table:
        return self.membership if cut == Cut() else cut_table(self._stored, cut, _reporter())

    def _read(self, table: str) -> pa.Table:
        if table not in self._stored.manifest.tables:
            raise InputError(
                f"{self._stored.path} has no table {table}; its tables are {', '.join(self._stored.manifest.tables)}"
            )
        with same_run(self._stored), table_file(self._stored, table) as path:
            return read_table(path)


def _reporter() -> Reporter:
    """The reporter of a call that has no options for its log."""
    return library_reporter(Logging())


def _unpickled(path: Path, manifest: dict[str, Any], ids: Ids, files: dict[str, bytes] | None) -> Result:
    if files is None:
        return Result(path, manifest, None, ids)
    temporary = TemporaryFolder()
    for name, data in files.items():
        Path(temporary.name, name).parent.mkdir(exist_ok=True)
        Path(temporary.name, name).write_bytes(data)
    return Result(temporary.name, manifest, temporary, ids)


def load(path: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. No table is read yet, but those of an `s3://` URL are fetched and checked."""
    return _opened(path, None)


def _opened(path: Location, ids: Ids | None) -> Result:
    stored = open_result(path)
    return Result(stored.path, stored.manifest.document, stored.keep, ids)


def with_ordered_guides(job: Job, ids: Ids | None) -> Job:
    """Tie labels without ids, as `start` or `pin`, to the order of the input that `ids` is of."""

    def ordered(groups: GivenGroups | None) -> GivenGroups | None:
        return None if groups is None else groups._replace(source=in_turn(groups.source, ids))

    return replace(job, problem=replace(job.problem, start=ordered(job.problem.start), pin=ordered(job.problem.pin)))


def result_of(edges: object, output: Location | None, job: Job, reporter: Reporter, ids: Ids | None) -> Result:
    job = with_ordered_guides(job, ids)
    return _made(lambda folder: run_job(edges, folder, job, reporter), output, ids)


def _made(job: Callable[[Location], Outcome], output: Location | None, ids: Ids | None) -> Result:
    """Run one job, in a temporary folder if there is no output."""
    if output is not None:
        job(output)
        with storage_failures():
            return _opened(output, ids)
    temporary = TemporaryFolder()
    folder = Path(temporary.name, "result")
    try:
        with temporary_files():
            manifest = job(folder).manifest
    except BaseException:
        temporary.cleanup()
        raise
    return Result(folder, manifest.document, temporary, ids)
