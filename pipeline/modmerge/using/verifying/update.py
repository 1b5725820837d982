"""The counts of an update agree with the tables and with the result before it, as do the rows kept for the next."""

from modmerge.spec.objectives import SIGNED
from modmerge.using.verifying.audit import Audit

_COUNTS = ("added_edges", "removed_edges", "reweighted_edges", "added_vertices", "removed_vertices")


def check_update(audit: Audit) -> None:
    manifest, update = audit.manifest, audit.manifest["update"]
    if wrong := [key for key in _COUNTS if not isinstance(update.get(key), int) or update[key] < 0]:
        audit.faults += [f"manifest: update.{key} is {update.get(key)!r}, which is no count" for key in wrong]
        return
    parent, *changes = manifest["inputs"]
    if parent.get("run_id") == update.get("parent"):
        _check_edges(audit, parent["rows"], sum(record["rows"] for record in changes if "vertex" not in record))
    # After another search of the same graph, `changes` is about that search.
    if "changes" in audit.tables and manifest.get("previous", {}).get("run_id") == update.get("parent"):
        common, before = manifest["previous"]["common_vertices"], audit.value("SELECT sum(previous_size) FROM changes")
        audit.claims("update.added_vertices", audit.vertices - common)
        audit.claims("update.removed_vertices", (before or 0) - common)


def _check_edges(audit: Audit, before: int, rows: int) -> None:
    update, graph = audit.manifest["update"], audit.manifest["graph"]
    added, removed, reweighted = (update[key] for key in _COUNTS[:3])
    if before + added - removed != audit.edges or removed > before:
        audit.faults.append(
            f"manifest: update.added_edges {added:,} and update.removed_edges {removed:,} "
            f"do not lead from {before:,} edges to {audit.edges:,}"
        )
    elif reweighted > (before - removed if graph["weighted"] or graph["duplicates"] == "sum" else 0):
        audit.faults.append(f"manifest: update.reweighted_edges is {reweighted:,}, more than the graph allows")
    elif added + removed + reweighted > rows:
        audit.faults.append(f"manifest: update counts more edges than the {rows:,} rows of its change")


def check_repeats(audit: Audit) -> None:
    if audit.manifest["graph"].get("repeated_pairs") is not None:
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
