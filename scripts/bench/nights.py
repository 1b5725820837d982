"""A graph as it changes from night to night.

Its pairs are dealt into lots by a hash. Each night one lot that was held back is added, and another is removed. So the
new edges are like the others, and some bring new vertices.
"""

from pathlib import Path

import duckdb

from bench.jobs import Graph
from bench.process import run_modmerge
from modmerge.runtime.sql import literal, parquet_source

LOTS = 200  # in the graph on any night


class Nights:
    def __init__(self, graph: Graph, count: int, folder: Path) -> None:
        self._count, self._folder = count, folder
        self._rows = parquet_source(graph.path) if graph.path.suffix == ".parquet" else self._as_rows(graph)

    def _as_rows(self, graph: Graph) -> str:
        run_modmerge("stage", graph.path, "-o", staged := self._folder / "staged", "--unweighted")
        return f"(SELECT source_id AS source, target_id AS target FROM {parquet_source(staged / 'edges.parquet')})"

    def whole(self, night: int) -> Path:
        """After so many nights."""
        return self._written(f"whole-{night}", f"lot < {night} OR lot >= {self._count + night}")

    def change(self, night: int) -> list[str]:
        """The flags of the update that ends this night, counted from 1."""
        lots = {"add": night - 1, "remove": self._count + night - 1}
        return [f"--{name}={self._written(name, f'lot = {lot}')}" for name, lot in lots.items()]

    def _written(self, name: str, wanted: str) -> Path:
        path, lot = self._folder / f"{name}.parquet", f"hash(least(#1, #2), greatest(#1, #2)) % {LOTS + self._count}"
        rows = f"SELECT * EXCLUDE (lot) FROM (SELECT *, {lot} AS lot FROM {self._rows}) WHERE {wanted}"
        duckdb.execute(f"COPY ({rows}) TO {literal(str(path))}")
        return path
