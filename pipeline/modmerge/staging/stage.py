"""Stage some inputs with the engine that suits them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from modmerge.reading.base import Batch, Changing, Context, Doubt, Input, Vertices, named_together
from modmerge.reading.inputs import read_inputs
from modmerge.reading.objects.base import SparkInput
from modmerge.reading.queries.query import QueryInput
from modmerge.runtime.workspace import Workspace
from modmerge.staging.doubts import graph_doubts
from modmerge.staging.local.staging import stage_locally
from modmerge.staging.masses import add_masses, keeping_masses
from modmerge.staging.rules import Tally
from modmerge.staging.sides import add_sides, find_sides, settle_spaces, without_space_mark
from modmerge.staging.spark.engine import read_on_spark
from modmerge.staging.subgraph import keep_largest_component
from modmerge.storage.graph import DECLARED, Graph
from modmerge.storage.parquet import TableWriter


def stage_inputs(
    inputs: Sequence[Input],
    folder: Path,
    workspace: Workspace,
    changing: Changing | None = None,
    sift: Callable[[Iterator[Batch]], Iterator[Batch]] = iter,
) -> dict[str, Any]:
    """Write the graph's tables into the folder, and give what its manifest says about them.

    `sift` sees the batches on their way.
    """
    records: list[dict[str, Any]] = []
    notices: list[str] = []

    def notice(text: str) -> None:
        notices.append(text)
        if not (workspace.options.strict and isinstance(text, Doubt)):  # which the refusal then tells
            workspace.reporter.notice(text)

    names = named_together([item.name for item in inputs])
    with workspace.scratch() as scratch:
        context, masses = Context(workspace.options, notice, scratch.file, changing=changing), scratch.file("masses")
        on_spark = workspace.options.engine == "spark" or isinstance(inputs[0], SparkInput)
        querying = workspace.budget.database_bytes if on_spark or isinstance(inputs[0], QueryInput) else 0
        with (read_on_spark if on_spark else _read_here)(inputs, context, records, workspace) as (batches, tally):
            is_listed = workspace.options.vertices is not None
            batches = _keeping_listed(sift(batches), records, folder / DECLARED, is_listed)
            if workspace.options.vertex_weight is not None:
                batches = keeping_masses(batches, masses)
            facts = stage_locally(batches, querying, names, folder, workspace, tally)
        spelled = "vertex"
        if context.hints.has_spaces:
            facts, shared = settle_spaces(folder, facts, names, workspace)
            spelled = without_space_mark(shared)
            (folder / DECLARED).unlink(missing_ok=True)  # whose ids are spelled otherwise now
            if shared:
                records[0]["since_rules"] = 2
                notice(
                    "the header declares spaces of ids that overlap, so each id is spelled with its space, as in User:1"
                )
        if workspace.options.vertex_weight is not None and facts["vertices"]:
            for doubt in add_masses(folder, masses, spelled, workspace, partly=changing is not None):
                notice(doubt)
    for doubt in graph_doubts(folder, facts, records, context):
        notice(doubt)
    doubts = [text for text in notices if isinstance(text, Doubt)]
    workspace.options.refuse_if_strict(doubts)
    if context.hints.has_plain_sides and facts["vertices"]:
        find_sides(Graph(folder, facts), names, workspace)
    elif workspace.options.bipartite and facts["vertices"]:
        add_sides(folder, workspace)
    if workspace.options.largest_component and facts["edges"]:
        kept = keep_largest_component(folder, facts, workspace)
        vertices, edges = (facts[key] - kept[key] for key in ("vertices", "edges"))
        if vertices:
            notice(f"--largest-component left out {vertices:,} of the vertices and {edges:,} of the edges")
        facts |= kept
    return facts | {"inputs": records, "notices": list(map(str, notices)), "doubts": list(map(str, doubts))}


@contextmanager
def _read_here(
    inputs: Sequence[Input], context: Context, records: list[dict[str, Any]], workspace: Workspace
) -> Iterator[tuple[Iterator[Batch], Tally | None]]:
    yield read_inputs(inputs, context, records), None


def _keeping_listed(
    batches: Iterator[Batch], records: list[dict[str, Any]], path: Path, is_asked: bool
) -> Iterator[Batch]:
    """An update must know which vertices stay without edges. A list may also be found among the files."""
    with TableWriter(path) as out:
        if is_asked:
            out.write(vertex=pa.nulls(0, pa.string()))
        for batch in batches:
            if isinstance(batch, Vertices) and "vertex" in records[-1]:
                out.write(vertex=batch.vertex.cast(pa.string()))
            yield batch
