"""Serves code that does not yet use the typed facts. Delete it with the last of that."""

from typing import Any

from modmerge.runtime.errors import InputError
from modmerge.spec.objectives import MODULARITY, OBJECTIVES, Objective
from modmerge.storage.manifest import MANIFEST, OPTIONAL_TABLES, TABLES


def has_dendrogram(manifest: Any) -> bool:
    return manifest.get("options", {}).get("dendrogram") is not False


def objective_of(manifest: Any) -> Objective:
    name = manifest.get("options", {}).get("objective") or MODULARITY.name
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(f"{MANIFEST} is damaged, or is of a later release: {name!r} is no objective")
    return OBJECTIVES[name]


def quality_of(manifest: Any, prefix: str = "") -> float:
    """Under modularity, a manifest of format 1 may have no other key for it."""
    return float(manifest[prefix + ("modularity" if objective_of(manifest) is MODULARITY else "quality")])


def has_negative_weights(manifest: Any) -> bool:
    return bool(manifest["graph"].get("negative_weight"))


def history_of(manifest: Any) -> dict[str, Any]:
    """What the last update of its graph recorded, even if that graph was searched again since. Empty without one."""
    found: dict[str, Any] = manifest.get("update") or manifest.get("history") or {}
    return found


def descends_from(manifest: Any, other: Any) -> bool:
    """Whether its graph is that of the other, or came of it by updates."""
    own, before = history_of(manifest), history_of(other)
    if manifest["input_digest"] == other["input_digest"]:
        return True
    is_one_line = bool(own and before) and own["origin"]["input_digest"] == before["origin"]["input_digest"]
    return is_one_line and set(before["applied"][-1:]) <= set(own["applied"])


def required_tables(manifest: Any) -> tuple[str, ...]:
    return tuple(table for table in TABLES if table != "merges" or has_dendrogram(manifest))


def tables_in(manifest: Any) -> tuple[str, ...]:
    listed = (table for table in OPTIONAL_TABLES if f"{table}.parquet" in manifest.get("files", ()))
    return (*required_tables(manifest), *listed)


def next_community(manifest: Any) -> int:
    """The lowest id that the result, and any line of results before it, has never used."""
    return int(manifest.get("next_community", manifest["communities"]))
