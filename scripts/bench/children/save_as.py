"""Save a Parquet edge list in the format that a name's ending asks for. Only CSV takes any ids, and weights."""

import sys
from pathlib import Path

import duckdb
import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from modmerge.runtime.sql import literal, parquet_source


def save_metis(edges: pa.Table, path: Path) -> None:
    pairs = np.unique(np.sort(np.column_stack([column.to_numpy() for column in edges.columns]), axis=1), axis=0)
    vertices = int(pairs.max()) + 1
    entries = np.concatenate([pairs, pairs[pairs[:, 0] != pairs[:, 1], ::-1]])
    entries = entries[np.argsort(entries[:, 0])]
    with path.open("w") as file:
        print(vertices, len(pairs), file=file)
        for neighbours in np.split(entries[:, 1] + 1, np.searchsorted(entries[:, 0], np.arange(1, vertices))):
            print(*neighbours.tolist(), file=file)


def main(parquet: Path, path: Path) -> None:
    edges = pq.read_table(parquet)
    if path.suffix == ".graph":
        save_metis(edges, path)
        return
    if path.suffix == ".jsonl":
        duckdb.execute(f"COPY (FROM {parquet_source(parquet)}) TO {literal(str(path))} (FORMAT json)")
        return
    if path.suffix in (".gml", ".graphml"):
        igraph.Graph(np.column_stack([column.to_numpy() for column in edges.columns])).write(str(path))
        return
    header = ",".join(edges.column_names).encode() + b"\n"
    top, delimiter = {".csv": (header, ","), ".txt": (b"# FromNodeId\tToNodeId\n", "\t")}[path.suffix]
    with path.open("wb") as file:
        file.write(top)
        csv.write_csv(edges, file, csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none"))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
