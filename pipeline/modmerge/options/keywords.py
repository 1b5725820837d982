"""The options as typed keywords. scripts/keywords.py prints this file from their declarations."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Literal, TypedDict


class _Job(TypedDict, total=False):
    objective: Literal["modularity", "cpm", "directed", "two-mode", "signed"] | None
    memory: str | int | None
    threads: int | None
    work_dir: str | PathLike[str] | None
    engine: Literal["duckdb", "spark"] | None
    strict: bool | None
    allow_empty: bool | None
    limits: bool | None
    overwrite: bool | None
    force: bool | None
    quiet: bool | None
    log_format: Literal["text", "json"] | None


class StageOptions(_Job, total=False):
    source: str | int | None
    target: str | int | None
    weight: str | int | None
    source_kind: str | int | None
    target_kind: str | int | None
    unweighted: bool | None
    duplicates: Literal["once", "sum", "max"] | None
    self_loops: Literal["keep", "drop"] | None
    vertices: str | PathLike[str] | None
    vertex_column: str | int | None
    vertex_weight: str | int | None
    largest_component: bool | None
    query: str | None
    format: str | None
    member: str | int | None
    sheet: str | int | None
    delimiter: str | None
    quote: str | None
    escape: str | None
    encoding: str | None
    header: bool | None
    missing: str | int | None
    numeric_ids: bool | None
    bipartite: bool | None
    assume: str | list[str] | None
    link: str | int | None
    by: str | int | Sequence[str | int] | Mapping[str, float] | None
    similarity: Literal["newman", "count", "cosine"] | None
    min_shared: int | None
    max_group: int | None
    vectors: object
    metric: Literal["euclidean", "cosine"] | None
    nearest: int | None


class DrillOptions(_Job, total=False):
    resolution: float | None
    depth: int | None
    refine: bool | None
    dendrogram: bool | None
    max_size: int | None
    min_size: int | None
    communities: int | None
    split_above: int | None
    seed: int | None
    confidence: bool | None
    distributed: bool | None
    previous: str | PathLike[str] | None
    start: object
    pin: object
    id_column: str | int | None
    label_column: str | int | None


class RunOptions(StageOptions, DrillOptions, total=False):
    pass
