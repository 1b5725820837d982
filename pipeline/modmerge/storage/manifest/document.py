"""Between the JSON of a manifest and its typed facts. Only this module knows what earlier releases wrote."""

import json
import re
import zlib
from dataclasses import fields
from typing import Any

import msgspec

from modmerge.spec.objectives import MODULARITY, OBJECTIVES, SIGNED, Name
from modmerge.spec.problem import GUIDES, GivenGroups, Method, Problem
from modmerge.spec.queries import query_digest
from modmerge.storage.manifest.facts import GraphFacts, History, InParts, ResultFacts, Usage
from modmerge.storage.parts import crc_of_parts

Document = dict[str, Any]

# What later runs and cuts rely on. Stored checksums are of this very list.
_CHECKED = (
    *("run_id", "vertices", "edges", "components", "communities", "modularity", "best_step", "next_community"),
    *("previous", "graph", "options", "input_digest", "reading"),
)


class _MethodOptions(msgspec.Struct, frozen=True):
    """The options of the method. Each default is what a release did that had no such option."""

    objective: Name | None = None
    resolution: float = 1.0
    refine: bool = False
    dendrogram: bool = True
    seed: int = 1
    confidence: bool = False
    distributed: bool = False
    max_size: int | None = None
    min_size: int | None = None
    communities: int | None = None
    depth: int | None = None
    split_above: int | None = None
    previous: str | None = None
    start: str | None = None
    pin: str | None = None
    id_column: str | None = None
    label_column: str | None = None


def problem_in(document: Document) -> Problem:
    values = msgspec.structs.asdict(msgspec.convert(_without_nulls(document.get("options", {})), _MethodOptions))
    has_limits = any(values[name] for name in ("max_size", "min_size", "communities", "split_above"))
    values["method"] = Method.of(values.pop("dendrogram"), values.pop("refine") or has_limits)
    values["objective"] = OBJECTIVES[values["objective"] or MODULARITY.name]
    for name in GUIDES:
        values[name] = None if values[name] is None else GivenGroups(values[name], values[name])
    return Problem(**{each.name: values[each.name] for each in fields(Problem) if each.name in values})


def graph_in(document: Document) -> GraphFacts:
    own: Document = {"doubts": [], "input_files": {}, **document}
    own["options"] = _with_query_digest(_without_nulls(own["options"]))  # before 0.3.0, its text was stored
    own["inputs"] = [dict.fromkeys(("source", "target", "weight")) | record for record in own["inputs"]]
    own["history"] = _stored_history(document)
    # Before 0.3.0, only a notice told of the vertex of a matrix's first column. In an update, it is about the change.
    told = re.search(r"column j is the vertex (\d+) \+ j", " ".join(own["notices"]))
    if told and own["history"] is None:
        next(record for record in own["inputs"] if "vertex" not in record).setdefault("first_column", int(told[1]))
    # Nor were the rows of each pair counted. That there were no repeats says as much, but not of a part of a result.
    is_plain = not own["graph"]["repeats"] and all(record["format"] != "result" for record in own["inputs"])
    own["graph"] = {"repeated_pairs": 0 if is_plain else None} | own["graph"]
    if source := own.get("source"):
        own["source"] = source | {
            "layouts": [_layout(path, each) for each in source["layouts"] for path in each["paths"]]
        }
    return msgspec.convert(own, GraphFacts)


def result_in(document: Document) -> ResultFacts:
    own, problem = {"chance_modularity": None} | document, problem_in(document)
    own["objective"] = problem.objective.name
    if problem.objective is MODULARITY:  # format 1 may have no other key for the quality
        own = {"quality": own["modularity"], "greedy_quality": own.get("greedy_modularity")} | own
    if problem.depth:  # the first release had no such key, and divided each level by the greedy alone
        own.setdefault("levels", {"count": problem.depth, "refined": False})
    if update := own.get("update"):
        drift = {"drift": 0, "last_wide_at": 0, "next_wide_at": 0.03} | update  # without edges, it had none
        own["update"] = {"counts": update, "history": _stored_history(document), "drift": drift}
    return msgspec.convert(own, ResultFacts)


def history_in(document: Document) -> History | None:
    stored = _stored_history(document)
    return None if stored is None else msgspec.convert(stored, History)


def invalid_score(document: Document) -> str | None:
    """The key of a result's score that is no number, if any. Format 1 may lack `quality`."""
    keys = ["quality"] if "quality" in document else []
    if document.get("objective") != SIGNED.name:
        keys.append("modularity")
    return next((key for key in keys if not isinstance(document.get(key), int | float)), None)


def usage_in(document: Document) -> Usage:
    return msgspec.convert(document, Usage)


def has_row_tables(document: Document) -> bool:
    """Whether its release wrote the tables `repeats` and `idle`, if there was anything to put in them."""
    return document["graph"].get("repeated_pairs") is not None


def states_chance(document: Document) -> bool:
    """Whether its release worked out the Q of chance. It then also wrote each community's leader and density."""
    return "chance_modularity" in document


def was_updated(document: Document) -> bool:
    return bool(document.get("update") or document.get("history"))


def _stored_history(document: Document) -> Document | None:
    """The keys of the last update. Releases before 0.3.0 recorded neither the rows nor the files of a change."""
    if not was_updated(document):
        return None
    stored: Document = document.get("update") or document["history"]
    return {"rows": None, "files": None} | stored


def _layout(path: str, stored: Document) -> Document:
    """The layout of one path, with the keys that were left out because they say nothing."""
    empty: Document = {"grid": {"names": ()}, "matrix": {"labels": None}, "columns": {"labels": ()}}
    return stored | {key: empty[key] | stored[key] for key in empty if key in stored} | {"input": 0, "path": path}


def _with_query_digest(options: Document) -> Document:
    query = options.get("query")
    if query is None or re.fullmatch("sha256:[0-9a-f]{64}", query):
        return options
    return options | {"query": query_digest(query)}


def _without_nulls(values: Document) -> Document:
    return {key: value for key, value in values.items() if value is not None}


def graph_document(graph: GraphFacts) -> Document:
    document: Document = msgspec.to_builtins(msgspec.structs.replace(graph, source=None, options=None))
    document["options"] = _with_query_digest(graph.options.of_graph())
    if graph.options.by:
        document["options"]["by"] = list(graph.options.by)
    if graph.source is not None:
        document["source"] = graph.source.as_json()
    return document


def result_document(graph: GraphFacts, problem: Problem, result: ResultFacts) -> Document:
    document: Document = {"vertices": graph.vertices, "edges": graph.edges} | msgspec.to_builtins(result)
    document |= graph_document(graph)
    document["options"] |= problem.as_options()
    document.pop("change", None)
    document.pop("shared_parts", None)
    if update := document.get("update"):
        document["update"] = update["counts"] | update["history"] | update["drift"]
        document.pop("history", None)
    return document


def format_version_for(problem: Problem) -> int:
    """The oldest format that can hold the folder, so that older releases can open it."""
    return 1 if problem.method.has_dendrogram and problem.objective is MODULARITY else 2


def with_parts(document: Document, tables: InParts) -> Document:
    """A table in parts is listed as one file, with their whole size."""
    sizes = {name: sum(part.size for part in parts) for name, parts in tables.items()}
    checksums = {name: spell_checksum(crc_of_parts(part.crc for part in parts)) for name, parts in tables.items()}
    return document | {
        "format_version": 3,
        "files": document["files"] | sizes,
        "checksums": document["checksums"] | checksums,
        "parts": {name: len(parts) for name, parts in tables.items()},
    }


def facts_hold(document: Document) -> bool:
    """Whether it agrees with its own checksum. One of format 1 may have none."""
    return document.get("facts_checksum") in (None, facts_checksum(document))


def facts_checksum(document: Document) -> str:
    facts = [document.get(key) for key in _CHECKED]
    facts += [document[key] for key in ("update", "history") if key in document]
    return spell_checksum(zlib.crc32(json.dumps(facts, sort_keys=True).encode()))


def spell_checksum(crc: int) -> str:
    return f"crc32:{crc:08x}"
