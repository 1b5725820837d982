"""A result folder, as Python sees it."""

import os
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from modmerge.errors import InputError
from modmerge.failures import storage_failures
from modmerge.manifest import MANIFEST, read_manifest, tables_in
from modmerge.partition import as_labels, as_sets
from modmerge.reading.objects.ids import Ids
from modmerge.remote import Url, is_url
from modmerge.views import open_query, same_run, table_file


class Result:
    """The tables of one run. Each is read whole on first use; `sql` reads only what its query needs."""

    def __init__(
        self, path: str | os.PathLike[str], manifest: dict[str, Any], keep: object = None, ids: Ids | None = None
    ) -> None:
        self.path = Path(path).absolute()
        self.manifest = manifest
        self._keep = keep  # the owner of a temporary folder, which must live as long as this result
        self._ids = ids or Ids()

    def __fspath__(self) -> str:
        """So that a result can stand for its folder, as in `run(edges, previous=result)`."""
        return str(self.path)

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}={self.manifest.get(name)}" for name in ("vertices", "edges", "communities"))
        return f"Result({str(self.path)!r}, {counts}, modularity={self.modularity:.6f})"

    @property
    def modularity(self) -> float:
        """Q of the communities: the best cut, or what `refine` made of it."""
        return float(self.manifest["modularity"])

    @cached_property
    def membership(self) -> pa.Table:
        """The community of each vertex."""
        return self._read("membership")

    @cached_property
    def communities(self) -> pa.Table:
        """The size and scores of each community, largest first."""
        return self._read("communities")

    @cached_property
    def community_edges(self) -> pa.Table:
        """The graph of communities."""
        return self._read("community_edges")

    @cached_property
    def merges(self) -> pa.Table:
        """The dendrogram, one join a row."""
        return self._read("merges")

    @cached_property
    def vertices(self) -> pa.Table:
        """Each vertex with its id, its degree and its place in the dendrogram."""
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

    def sets(self) -> list[set[Any]]:
        """The vertices of each community, in the order of their numbers, in the ids that `run` was given."""
        return as_sets(self.membership, self._ids)

    def labels(self) -> NDArray[np.int64]:
        """The community of each vertex, by `vertex_id`.

        For a graph or matrix that `run` was given, the order is its own, and a vertex that was left out has -1.
        """
        return as_labels(self.membership, self._ids)

    def sql(self, query: str) -> pa.Table:
        """The answer to a DuckDB query, in which each table is a view."""
        with open_query(self, query) as answer:
            return answer.to_arrow_table()

    # The commands below are imported on use, so that a plain run does not wait for them.

    def cut(self, communities: int | None = None, *, step: int | None = None, max_size: int | None = None) -> pa.Table:
        """The membership at another place in the dendrogram. Give one of the three, or none for the best cut."""
        from modmerge.exploring.cutting import cut_table

        return cut_table(self, communities, step, max_size)

    def drill(self, community: int, output: str | os.PathLike[str] | None = None, **options: Any) -> "Result":
        """Run again on one community's own subgraph. `output` and the options are those of `run`."""
        from modmerge.exploring.drilling import drill

        return drill(self, community, output, options)

    def linkage(self) -> NDArray[np.float64]:
        """The dendrogram as SciPy's linkage matrix."""
        from modmerge.exporting.linkage import linkage

        return linkage(self)

    def export(self, output: str | os.PathLike[str], format: str | None = None) -> None:
        """Write GraphML, GEXF, Newick or a linkage matrix. The file's name decides, unless `format` does."""
        from modmerge.exporting import export

        export(self, output, format)

    def report(self, output: str | os.PathLike[str], labels: object = None) -> None:
        """Write one HTML page. `labels` gives known groups."""
        from modmerge.report import write_report

        write_report(self, output, labels)

    def verify(self) -> dict[str, Any]:
        """Check the tables by another method. Gives `ok`, the `faults` found, and what was checked."""
        from modmerge.verifying import verify

        return verify(self)

    def _read(self, table: str) -> pa.Table:
        if table not in tables_in(self.manifest):
            raise InputError(f"{self.path} has no table {table}; its tables are {', '.join(tables_in(self.manifest))}")
        import pyarrow.parquet as pq  # slow to import, and a run from the command line reads no table here

        with same_run(self), table_file(self, table) as path, pq.ParquetFile(path) as file:
            return file.read()


def load(path: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. No table is read yet, but those of an `s3://` URL are fetched and checked."""
    if is_url(path):
        return _fetch(Url.parse(path))
    folder = Path(path)
    return Result(folder, _of_result(read_manifest(folder), folder))


def _fetch(prefix: Url) -> Result:
    from modmerge.remote.fetching import fetch_tables, require_manifest, tables_of

    manifest = _of_result(require_manifest(prefix), prefix)
    with storage_failures(), ExitStack() as on_failure:
        temporary = TemporaryDirectory(prefix="modmerge-")
        on_failure.callback(temporary.cleanup)
        fetch_tables(prefix, manifest, tables_of(manifest), Path(temporary.name))
        on_failure.pop_all()
    return Result(temporary.name, manifest, keep=temporary)


def _of_result(manifest: dict[str, Any], folder: Path | Url) -> dict[str, Any]:
    if manifest["kind"] != "result":
        raise InputError(f"{folder} holds a {manifest['kind']}, not a result")
    if not isinstance(manifest.get("modularity"), int | float):
        raise InputError(f"{folder / MANIFEST} is damaged: it has no valid modularity")
    return manifest
