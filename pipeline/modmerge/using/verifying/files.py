"""The files are those that the manifest lists, and each is a table with the right columns."""

import duckdb

from modmerge.runtime.sql import one_row, parquet_source
from modmerge.spec.objectives import CPM, MODULARITY, SIGNED, TWO_MODE
from modmerge.storage.manifest import Manifest, checksum
from modmerge.using.verifying.audit import Audit

_COLUMNS = {
    "membership": "vertex community vertex_id",
    "communities": "community size internal_weight degree modularity conductance",
    "community_edges": "source target weight",
    "merges": "step left_id right_id merged_id size weight delta_q modularity communities",
    "vertices": "vertex_id vertex degree",
    "edges": "source_id target_id weight",
    "levels": "vertex level community parent",
    "changes": "community change size previous_size kept related",
    "declared": "vertex",
    "repeats": "source_id target_id rows remainder",
    "idle": "vertex rows",
}
_COLUMNS["community_merges"] = _COLUMNS["merges"]
_DOUBLES = (
    "internal_weight",
    "degree",
    "modularity",
    "conductance",
    "weight",
    "delta_q",
    "quality",
    "mass",
    "remainder",
)
_MAY_BE_NULL = ("join_step", "parent", "label", "related", "side", "pin")


def check_checksums(audit: Audit) -> None:
    if not Manifest(audit.manifest).facts_hold:
        audit.faults.append("manifest: its facts do not have their checksum")
    for table in audit.tables:
        path = audit.folder / f"{table}.parquet"
        try:
            found = {"files": path.stat().st_size, "checksums": checksum(path)}
        except OSError:
            continue  # `check_tables` names it
        if any(audit.manifest.get(key, {}).get(path.name) != value for key, value in found.items()):
            audit.faults.append(f"{table}: the file's size or checksum is not the manifest's")


def check_tables(audit: Audit) -> None:
    """Makes a view of each table."""
    text_ids = isinstance(graph := audit.manifest.get("graph"), dict) and graph.get("ids") != "integer"
    texts = ["label", "change", "side", "pin"] + ["vertex"] * text_ids
    kinds = dict.fromkeys(_DOUBLES + (audit.objective.mass_columns or ()), "DOUBLE") | dict.fromkeys(texts, "VARCHAR")
    for table in audit.tables:
        if not (audit.folder / f"{table}.parquet").is_file():
            audit.faults.append(f"{table}: the file is missing")
            continue
        try:
            _check_table(audit, table, {"vertex": "VARCHAR"} if table in ("declared", "idle") else kinds)
        except (duckdb.OutOfMemoryException, duckdb.InterruptException):
            raise
        except (duckdb.Error, UnicodeDecodeError) as error:
            audit.faults.append(f"{table}: the file cannot be read: {str(error).splitlines()[0]}")


def _of_objective(audit: Audit, table: str) -> tuple[str, ...]:
    objective, halves = audit.objective, audit.objective.mass_columns or ()
    if table == "communities":
        is_scored = objective is not MODULARITY or ("objective" in audit.manifest and audit.option("refine"))
        return halves + ("quality",) * bool(is_scored) + ("mass",) * (objective is CPM)
    if table == "vertices":
        return halves + ("side",) * (objective is TWO_MODE and bool(audit.manifest.get("edges")))
    return ("quality",) * (objective is CPM and table.endswith("merges"))


def _check_table(audit: Audit, table: str, kinds: dict[str, str]) -> None:
    source = parquet_source(audit.folder / f"{table}.parquet")
    number = ", file_row_number AS number" if table == "edges" else ""
    audit.db.execute(f"CREATE VIEW {table} AS SELECT *{number} FROM {source}")
    found = {name: kind for name, kind, *_ in audit.db.execute(f"DESCRIBE {table}").fetchall()}
    columns = _COLUMNS[table].split() + [name for name in ("label", "mass") if name in found]
    columns += [name for name in _of_objective(audit, table) if name not in columns]
    may_be_null = _MAY_BE_NULL + ("modularity", "conductance") * (audit.objective is SIGNED and table == "communities")
    if audit.option("pin"):
        columns += {"membership": ["pin"], "communities": ["label"] * ("label" not in columns)}.get(table, [])
    if table == "vertices" and audit.has_dendrogram:
        columns += ["leaf_position", "join_step"]
    if table == "membership" and audit.has_dendrogram and audit.option("refine"):
        columns.append("greedy_community")
    if wrong := [name for name in columns if found.get(name) != kinds.get(name, "BIGINT")]:
        audit.faults += [f"{table}: there is no column {name} of type {kinds.get(name, 'BIGINT')}" for name in wrong]
        return
    # The hash has every page decoded now, where a failure can be put down to its file.
    counts = ", ".join(f"count(*) - count({name})" for name in columns)
    _, *nulls = one_row(audit.db, f"SELECT max(hash({', '.join(columns)})), {counts} FROM {table}")
    for name, count in zip(columns, nulls, strict=True):
        if count and name not in may_be_null:
            audit.faults.append(f"{table}: {name} is null in {count:,} of its rows")
