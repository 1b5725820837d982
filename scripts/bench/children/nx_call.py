"""Time one of NetworkX's functions on a graph that it already holds, and print the seconds and Q."""

import json
import sys
import time

import duckdb
import networkx as nx


def main(function: str, path: str, backend: str) -> None:
    rows = duckdb.read_parquet(path) if path.endswith(".parquet") else duckdb.read_csv(path)
    graph, call = nx.Graph(rows.project("#1, #2").fetchall()), getattr(nx.community, function)
    call(nx.karate_club_graph(), weight=None, backend=backend)  # which loads the backend
    started = time.perf_counter()
    found = call(graph, backend=backend)
    print(json.dumps([time.perf_counter() - started, nx.community.modularity(graph, found)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
