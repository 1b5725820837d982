"""Why two vertices are linked: a shortest path, and the shared values along it.

A result stores no value, so its input is read again, if that is still what it was.
"""

from dataclasses import replace
from pathlib import Path

from modmerge.jobs.surveying import survey
from modmerge.runtime.errors import InputError
from modmerge.runtime.errors.failures import storage_failures
from modmerge.runtime.memory.budget import query_budget
from modmerge.runtime.progress import Logging
from modmerge.runtime.resources import Resources
from modmerge.runtime.sql import literal
from modmerge.spec.job import Job
from modmerge.spec.source import SharedValues
from modmerge.staging.graph_source import GraphSource, content_digest, find_graph_source, inputs_of
from modmerge.staging.linking.rows import LinkedRows
from modmerge.staging.linking.values import define_held
from modmerge.storage.graph import Graph
from modmerge.storage.manifest.facts import GraphFacts
from modmerge.storage.result import StoredResult
from modmerge.using.explaining.path import Connection, SharedValue, Step, find_path

MOST_VALUES = 10


def explain_link(result: StoredResult, one: str, other: str) -> Connection:
    found, graph = find_path(result, one, other), result.manifest.graph
    if not (graph.links and graph.links.values and found["steps"]):
        return found
    with storage_failures():
        source = _unchanged_input(graph)
        if isinstance(source, str):
            found["without_values"] = source
        else:
            options = replace(graph.options, vertices=_place_of(graph.options.vertices, graph))
            job = Job(
                input=options,
                problem=result.manifest.problem,
                resources=Resources(query_budget()),
                logging=Logging(),
                overwrite=False,
                force=False,
            )
            survey(inputs_of(source), job, lambda *rows: _add_values(found["steps"], *rows))
    return found


def _unchanged_input(graph: GraphFacts) -> GraphSource | str:
    """The input that the graph was made from, or else why it cannot be had."""
    records = [record for record in graph.inputs if "vertex" not in record]
    if not graph.options.by:
        return "this is a drill; ask the result that it was made from"
    if graph.options.query is not None:
        return "the table came of a query, which the result does not keep"
    if any(record["format"] in ("python", "spark") or record["path"] == "standard input" for record in records):
        return "the table was in no file, so it cannot be read again"
    names = [name for record in records for name in record.get("files") or [record["path"]]]
    options = replace(graph.options, vertices=_place_of(graph.options.vertices, graph))
    try:
        source = find_graph_source([_place_of(name, graph) for name in names], options)
        if graph.links and graph.links.table_digest == content_digest(inputs_of(source)):
            return source
    except InputError:
        return f"{names[0]} is no longer there"
    return f"{names[0]} has changed since the run"


def _place_of(typed: str | None, graph: GraphFacts) -> str | None:
    """A path as the run found it, wherever this command is given."""
    if typed is None:
        return None
    parts = [part for part in Path(typed).parts if part != ".."]
    return next((real for real in graph.input_files if list(Path(real).parts[-len(parts) :]) == parts), typed)


def _add_values(steps: list[Step], graph: Graph, rows: LinkedRows, rule: SharedValues) -> None:
    on_path = ", ".join(literal(str(step[end])) for step in steps for end in ("source", "target"))
    with rows.workspace.database() as db:
        define_held(db, graph, rows, rule)
        db.execute(f"""
            CREATE TABLE own AS SELECT DISTINCT field, value, vertex FROM held WHERE vertex IN ({on_path});
            CREATE TABLE sizes AS SELECT field, value, count(DISTINCT vertex_id) AS size
            FROM held SEMI JOIN own USING (field, value) GROUP BY ALL HAVING size <= {rule.max_group or graph.vertices}
        """)
        for step in steps:
            ends = f"{literal(str(step['source']))}, {literal(str(step['target']))}"
            shared = db.execute(f"""
                SELECT field, value, size, count(*) OVER () FROM (
                    SELECT field, value, size FROM own JOIN sizes USING (field, value) WHERE vertex IN ({ends})
                    GROUP BY ALL HAVING count(*) = 2
                ) ORDER BY size, field, value LIMIT {MOST_VALUES}
            """).fetchall()
            step["shared"] = shared[0][3] if shared else 0
            step["values"] = [
                SharedValue(column=rule.by[field].column, value=value, vertices=size)
                for field, value, size, _ in shared
            ]
