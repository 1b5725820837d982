"""The counts of an update agree with the tables and with the result before it, as do the rows kept for the next."""

from modmerge.spec.objectives import SIGNED
from modmerge.storage.manifest.facts import ChangeCounts
from modmerge.using.verifying.audit import Audit

_COUNTS = ("added_edges", "removed_edges", "reweighted_edges", "added_vertices", "removed_vertices")


def check_update(audit: Audit) -> None:
    update, previous = audit.manifest.result.update, audit.manifest.result.previous
    assert update is not None
    counts = {key: getattr(update.counts, key) for key in _COUNTS}
    if wrong := [key for key, count in counts.items() if count < 0]:
        audit.faults += [f"manifest: update.{key} is {counts[key]!r}, which is no count" for key in wrong]
        return
    inputs, parent = audit.manifest.graph.inputs, update.history.parent
    if not inputs:
        audit.faults.append("manifest: inputs is empty")
    elif inputs[0].get("run_id") == parent:
        changed_rows = sum(record["rows"] for record in inputs[1:] if "vertex" not in record)
        _check_edges(audit, update.counts, inputs[0]["rows"], changed_rows)
    # After another search of the same graph, `changes` is about that search.
    if "changes" in audit.tables and previous is not None and previous.run_id == parent:
        before = audit.value("SELECT sum(previous_size) FROM changes") or 0
        audit.claims("update.added_vertices", audit.vertices - previous.common_vertices)
        audit.claims("update.removed_vertices", before - previous.common_vertices)


def _check_edges(audit: Audit, counts: ChangeCounts, before: int, rows: int) -> None:
    graph = audit.manifest.graph.summary
    added, removed, reweighted = counts.added_edges, counts.removed_edges, counts.reweighted_edges
    if before + added - removed != audit.edges or removed > before:
        audit.faults.append(
            f"manifest: update.added_edges {added:,} and update.removed_edges {removed:,} "
            f"do not lead from {before:,} edges to {audit.edges:,}"
        )
    elif reweighted > (before - removed if graph.weighted or graph.duplicates == "sum" else 0):
        audit.faults.append(f"manifest: update.reweighted_edges is {reweighted:,}, more than the graph allows")
    elif added + removed + reweighted > rows:
        audit.faults.append(f"manifest: update counts more edges than the {rows:,} rows of its change")


def check_repeats(audit: Audit) -> None:
    if audit.manifest.has_row_tables:
        audit.claims("graph.repeated_pairs", audit.value("SELECT count(*) FROM repeats"))
    may_cancel = audit.objective is SIGNED
    audit.forbid(
        "repeats: the rows do not fit the edges at source_id",
        f"""SELECT source_id FROM repeats LEFT JOIN edges USING (source_id, target_id)
            WHERE rows < 2 OR (weight IS NULL AND NOT {may_cancel})""",
    )


def check_idle(audit: Audit) -> None:
    audit.forbid(
        "idle: the graph lacks the vertex",
        "SELECT vertex FROM idle ANTI JOIN (SELECT vertex::VARCHAR AS vertex FROM vertices) USING (vertex)",
    )
