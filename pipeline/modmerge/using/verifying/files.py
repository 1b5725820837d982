"""The files are those that the manifest lists, and each is a table with the right columns."""

from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from modmerge.runtime.sql import one_row, parquet_source
from modmerge.spec.objectives import CPM, MODULARITY, SIGNED, TWO_MODE
from modmerge.storage.manifest import checksum
from modmerge.storage.parts import exists, files_of, size_of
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
    "density",
    "stability",
    "confidence",
)
_MAY_BE_NULL = ("join_step", "parent", "label", "related", "side", "pin")


def check_checksums(audit: Audit) -> None:
    check_files(audit, audit.tables)


def check_files(audit: Audit, tables: Iterable[str]) -> None:
    """Check the checksums of the manifest and of these tables. It needs none of the typed facts."""
    manifest = audit.manifest
    if not manifest.facts_hold:
        audit.faults.append("manifest: its facts do not have their checksum")
    for table in tables:
        path = audit.folder / f"{table}.parquet"
        try:
            found = size_of(path), checksum(path)
        except OSError:
            continue  # `check_tables` names it
        if found != (manifest.files.get(path.name), manifest.checksums.get(path.name)):
            audit.faults.append(f"{table}: the file's size or checksum is not the manifest's")


def check_tables(audit: Audit) -> None:
    """Check the columns of each table, and make a view of it."""
    texts = ["label", "change", "side", "pin"]
    if audit.manifest.graph.summary.ids == "text":
        texts += ["vertex", "leader"]
    kinds = dict.fromkeys(_DOUBLES + (audit.objective.mass_columns or ()), "DOUBLE") | dict.fromkeys(texts, "VARCHAR")
    for table in audit.tables:
        if not exists(audit.folder / f"{table}.parquet"):
            audit.faults.append(f"{table}: the file is missing")
            continue
        try:
            _check_table(audit, table, {"vertex": "VARCHAR"} if table in ("declared", "idle") else kinds)
        except (duckdb.OutOfMemoryException, duckdb.InterruptException):
            raise
        except (duckdb.Error, pa.ArrowException, OSError, UnicodeDecodeError) as error:
            audit.faults.append(f"{table}: the file cannot be read: {str(error).splitlines()[0]}")


def _further_columns(audit: Audit, table: str) -> list[str]:
    """The columns that a table has only with some objectives and methods."""
    objective, columns = audit.objective, list[str]()
    if table == "communities":
        columns += objective.mass_columns or ()
        if objective is not MODULARITY or (audit.states_quality and audit.is_refined):
            columns.append("quality")
        if objective is CPM:
            columns.append("mass")
        if audit.problem.pin:
            columns.append("label")
        if audit.manifest.states_chance:
            columns += ["leader", "density"]
        if audit.problem.confidence:
            columns.append("stability")
    elif table == "vertices":
        columns += objective.mass_columns or ()
        if objective is TWO_MODE and audit.manifest.graph.edges:
            columns.append("side")
        if audit.has_dendrogram:
            columns += ["leaf_position", "join_step"]
    elif table == "membership":
        if audit.problem.pin:
            columns.append("pin")
        if audit.problem.confidence:
            columns.append("confidence")
        if audit.has_dendrogram and audit.is_refined:
            columns.append("greedy_community")
    elif table.endswith("merges") and objective is CPM:
        columns.append("quality")
    return columns


def _row_number(table: Path) -> str:
    """SQL for the number of a row, counted through all parts."""
    firsts = [0, *accumulate(pq.read_metadata(part).num_rows for part in files_of(table)[:-1])]
    return f"file_row_number + {firsts}[file_index::BIGINT + 1]"


def _check_table(audit: Audit, table: str, kinds: dict[str, str]) -> None:
    source = parquet_source(audit.folder / f"{table}.parquet")
    number = f", {_row_number(audit.folder / 'edges.parquet')} AS number" if table == "edges" else ""
    audit.db.execute(f"CREATE VIEW {table} AS SELECT *{number} FROM {source}")
    found = {name: kind for name, kind, *_ in audit.db.execute(f"DESCRIBE {table}").fetchall()}
    columns = _COLUMNS[table].split() + [name for name in ("label", "mass") if name in found]
    columns += [name for name in _further_columns(audit, table) if name not in columns]
    may_be_null = list(_MAY_BE_NULL)
    if audit.objective is SIGNED and table == "communities":
        may_be_null += ["modularity", "conductance"]
    if wrong := [name for name in columns if found.get(name) != kinds.get(name, "BIGINT")]:
        audit.faults += [f"{table}: there is no column {name} of type {kinds.get(name, 'BIGINT')}" for name in wrong]
        return
    # The hash has every page decoded now, where a failure can be put down to its file.
    counts = ", ".join(f"count(*) - count({name})" for name in columns)
    _, *nulls = one_row(audit.db, f"SELECT max(hash({', '.join(columns)})), {counts} FROM {table}")
    for name, count in zip(columns, nulls, strict=True):
        if count and name not in may_be_null:
            audit.faults.append(f"{table}: {name} is null in {count:,} of its rows")
