"""Checks a result by another method than the one that made it.

The run climbs the dendrogram one join at a time. Here every number is worked out afresh from `edges`, in
integers: the edges stream past arrays in NumPy, and SQL does the rest. Nothing is shared with the kernel, the scaling
of weights or publishing.
"""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypedDict

import duckdb
import pyarrow as pa

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.memory.allowance import Allowance
from modmerge.runtime.memory.budget import THREAD_BYTES, memory_limit, query_budget
from modmerge.runtime.memory.scratch import Scratch
from modmerge.runtime.sql import connect
from modmerge.spec.objectives import TWO_MODE
from modmerge.storage.manifest import OPTIONAL_TABLES, TABLES, Manifest
from modmerge.storage.result import StoredResult, same_run
from modmerge.using.verifying.audit import Audit
from modmerge.using.verifying.communities.changes import check_changes
from modmerge.using.verifying.communities.leaders import check_confidence, check_leaders
from modmerge.using.verifying.communities.levels import check_levels
from modmerge.using.verifying.communities.partition import (
    check_best_cut,
    check_communities,
    check_components,
    check_membership,
)
from modmerge.using.verifying.communities.promises import check_community_merges, check_promises
from modmerge.using.verifying.files import check_checksums, check_files, check_tables
from modmerge.using.verifying.graph import check_edgeless, check_graph
from modmerge.using.verifying.merges.dendrogram import check_dendrogram, check_scores
from modmerge.using.verifying.merges.replay import check_greedy
from modmerge.using.verifying.update import check_idle, check_repeats, check_update
from modmerge.using.verifying.vertices import check_declared, check_sides

# Each check, with those that must pass before it means anything.
_CHECKS: dict[str, tuple[Callable[[Audit], None], tuple[str, ...]]] = {
    "checksums": (check_checksums, ()),
    "tables": (check_tables, ()),
    "graph": (check_graph, ("tables",)),
    "sides": (check_sides, ("graph",)),
    "declared": (check_declared, ("graph",)),
    "repeats": (check_repeats, ("graph",)),
    "idle": (check_idle, ("graph",)),
    "dendrogram": (check_dendrogram, ("graph",)),
    "scores": (check_scores, ("dendrogram",)),
    "replay": (check_greedy, ("scores",)),
    "components": (check_components, ("graph",)),
    "membership": (check_membership, ("graph",)),
    "communities": (check_communities, ("membership",)),
    "leaders": (check_leaders, ("communities",)),
    "confidence": (check_confidence, ("communities",)),
    "best_cut": (check_best_cut, ("scores", "communities")),
    "promises": (check_promises, ("communities",)),
    "community_merges": (check_community_merges, ("communities",)),
    "levels": (check_levels, ("membership",)),
    "changes": (check_changes, ("communities",)),
    "update": (check_update, ("graph",)),
}
_OF_DENDROGRAM = ("dendrogram", "scores", "replay", "best_cut")
_EDGELESS = {name: _CHECKS[name] for name in ("checksums", "tables")} | {"graph": (check_edgeless, ("tables",))}
_EDGELESS |= {name: _CHECKS[name] for name in ("declared", "update")}


class Findings(TypedDict):
    ok: bool
    faults: list[str]
    passed: list[str]  # the names of checks
    skipped: list[str]
    modularity: float | None
    objective: str | None  # None if the manifest is too damaged to tell
    quality: float | None
    merges: int | None
    replayed: int
    replayed_edges: int
    pairs_sampled: bool
    divisions: int
    divisions_replayed: int


def verify(result: StoredResult, all_pairs: bool = False) -> Findings:
    """Make every check that applies. Damage to the tables or the manifest is a fault, and raises no error."""
    budget = query_budget()
    # The arrays take what a large machine has beyond the budget of queries, and on a small one a part of that budget.
    spare = max(0, memory_limit() // 2 - budget.memory)
    lent = max(0, min(budget.database_bytes // 3 - spare, budget.database_bytes - THREAD_BYTES))
    database = budget.database_bytes - lent
    with (
        same_run(result),
        TemporaryDirectory(prefix="modmerge-verify-") as work,
        connect(min(budget.threads, database // THREAD_BYTES), database, Path(work) / "spill") as db,
        Scratch(Path(work), Allowance(spare + lent)) as scratch,
    ):
        audit = Audit(result.whole(), result.manifest, db, scratch, all_pairs)
        if damage := _damage_in(result.manifest):
            check_files(audit, _listed_tables(result.manifest))
            audit.faults.append(f"manifest: {damage}")
            objective = None
            passed: list[str] = []
            skipped = [name for name in _CHECKS if name != "checksums"]
        else:
            objective = audit.objective.name
            passed, skipped = _run_checks(audit)
    return {
        "ok": not audit.faults,
        "faults": audit.faults,
        "passed": passed,
        "skipped": skipped,
        "modularity": audit.modularity,
        "objective": objective,
        "quality": audit.quality,
        "merges": audit.steps,
        "replayed": audit.replayed,
        "replayed_edges": audit.replayed_edges,
        "pairs_sampled": audit.pairs_sampled,
        "divisions": audit.divisions,
        "divisions_replayed": audit.divisions_replayed,
    }


def _damage_in(manifest: Manifest) -> str | None:
    """Why the facts that the checks go by cannot be read, if they cannot."""
    try:
        _ = manifest.problem, manifest.graph, manifest.result
    except InputError as error:
        return str(error)
    return None


def _listed_tables(manifest: Manifest) -> list[str]:
    return [table for table in TABLES + OPTIONAL_TABLES if f"{table}.parquet" in manifest.files]


def _run_checks(audit: Audit) -> tuple[list[str], list[str]]:
    """Give the names of the checks that passed, and of those that were skipped."""
    passed: list[str] = []
    skipped: list[str] = []
    checks = _EDGELESS if audit.manifest.graph.edges == 0 else _CHECKS
    for name, (check, needs) in checks.items():
        if not _applies(name, audit):
            continue
        if not set(needs) <= set(passed):
            skipped.append(name)
        elif _passes(name, check, audit):
            outcome = skipped if name in audit.unchecked else passed
            outcome.append(name)
    return passed, skipped


def _applies(name: str, audit: Audit) -> bool:
    if name in OPTIONAL_TABLES:
        return name in audit.tables
    if name == "update":
        return audit.manifest.result.update is not None
    if name == "sides":
        return bool(audit.manifest.graph.options.bipartite) or audit.objective is TWO_MODE
    if name == "leaders":
        return audit.manifest.states_chance
    if name == "confidence":
        return audit.problem.confidence
    if name == "promises":
        return audit.has_limits
    if name == "components":  # a dendrogram shows them
        return not audit.has_dendrogram
    return audit.has_dendrogram or name not in _OF_DENDROGRAM


def _passes(name: str, check: Callable[[Audit], None], audit: Audit) -> bool:
    before = len(audit.faults)
    try:
        check(audit)
    except (duckdb.OutOfMemoryException, MemoryError):
        raise ResourceError(f"out of memory or disk while checking {name}") from None
    except duckdb.IOException as error:
        raise ResourceError(f"storage failed while checking {name}: {str(error).splitlines()[0]}") from None
    except duckdb.DataError as error:  # damaged numbers can overflow
        audit.faults.append(f"{name}: a value is out of range: {str(error).splitlines()[0]}")
    except pa.ArrowException as error:  # Arrow refuses some damage that DuckDB reads past
        audit.faults.append(f"edges: the file cannot be read: {str(error).splitlines()[0]}")
    return len(audit.faults) == before
