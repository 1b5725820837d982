"""The jobs that start from a result, a drill and an update, take its options where they are given no others."""

from modmerge.options.deciding import SIZE_LIMITS, decide, decide_keywords, refuse_distributed
from modmerge.options.declarations import NOT_FOR_UPDATES, Given, Options, names_in
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.spec.assumptions import assumptions
from modmerge.spec.job import Job
from modmerge.spec.objectives import OBJECTIVES
from modmerge.spec.problem import GUIDES, GivenGroups, Problem
from modmerge.storage.manifest import Manifest
from modmerge.storage.result import StoredResult

# These were about the files of one run. A change shows by the names of the columns whether it has a header.
_NOT_INHERITED = ("vertices", "header", "id_column", "label_column", "query")
# These made the graph what it is, so a change must be read by them too.
_FIXED = ("duplicates", "self_loops", "bipartite", "numeric_ids")
# Giving another value for one of these sets aside what the result has for its rival.
_RIVALS = {"weight": "unweighted", "unweighted": "weight", "objective": "resolution"}
_FOR_LABEL_FILES = {"assume", "encoding"}


def decide_drill(parent: Problem, given: Given) -> Job:
    chosen = {name: value for name, value in given.items() if value is not None}
    for name in chosen.keys() & (names_in("Input") - _FOR_LABEL_FILES):
        raise InputError(Option(name), " does not apply to a drill, whose graph is already read")
    if chosen.setdefault("objective", parent.objective.name) == parent.objective.name:
        chosen.setdefault("resolution", parent.resolution)
    if "refine" not in chosen:
        if not parent.method.has_dendrogram:
            chosen.setdefault("dendrogram", False)
        elif not parent.method.refines:
            chosen["refine"] = _needs_refining(chosen)
    refuse_distributed(job := decide_keywords(chosen), "a drill")
    return job


def _needs_refining(given: Given) -> bool:
    """Whether these options ask for something that the greedy alone cannot do."""
    objective = OBJECTIVES.get(str(given["objective"]))
    return (
        given.get("dendrogram") is False
        or any(name in given for name in (*SIZE_LIMITS, *GUIDES))
        or (objective is not None and not objective.has_greedy)
    )


def decide_resources(given: Given) -> Job:
    """As much of an update as is known before its result may be opened: all but its input and its problem."""
    known = names_in("Resources", "Job")
    return decide(Options.parse({name: value for name, value in given.items() if name in known}))


def decide_update(parent: StoredResult, name: str, given: Given) -> Job:
    """`name` is what the user called the result."""
    graph, given = parent.manifest.graph, dict(given)
    for option in given.keys() & NOT_FOR_UPDATES:
        raise InputError(Option(option), " does not apply to an update")
    if graph.options.is_linking or graph.links:
        raise InputError(
            f"{name} was linked from a table, in which one row can change many pairs, so it cannot be updated; to keep "
            "its ids, run on the whole new table with ",
            Option("previous", name),
            ", as in `modmerge run TABLE --previous RESULT`",
        )
    if given.get("by") or given.get("vectors") is not None:
        raise InputError("an update takes edges; to link a table, run on all of it with ", Option("previous", name))
    if given.get("largest_component", graph.options.largest_component):
        raise InputError(
            "an update cannot keep to the largest component, since a result does not hold the others; run on the whole "
            "graph with ",
            Option("previous"),
            ", or give ",
            Option("largest_component", False),
            " to go on with what it holds",
        )
    kept = _inherited(parent, name)
    given["assume"] = assumptions(kept.get("assume"), given.get("assume"))
    if graph.summary.weighted:
        given.pop("unweighted", None)  # which is then about the rows to remove alone
    for option, rival in _RIVALS.items():
        if given.get(option) not in (None, False, kept.get(option)):
            kept.pop(rival, None)
    job = decide(Options.parse(kept | given | {"dendrogram": False, "previous": name}))
    if graph.edges:
        for option in _read_otherwise(job, parent.manifest, kept):
            raise InputError(
                f"{name} was read with another ", Option(option), ", which an update cannot change; run afresh"
            )
    return job


def _inherited(parent: StoredResult, name: str) -> dict[str, object]:
    graph = parent.manifest.graph
    stored = graph.options.of_graph() | parent.manifest.problem.as_options()
    if graph.edges:
        stored["duplicates"] = graph.summary.duplicates
    left_out = (*NOT_FOR_UPDATES, *_NOT_INHERITED)
    kept: dict[str, object] = {key: value for key, value in stored.items() if value is not None and key not in left_out}
    if "pin" in kept:
        from modmerge.using.comparing.labels import Labels  # which loads DuckDB

        kept["pin"] = GivenGroups(name, Labels(parent, "pin"), is_inherited=True)
    return kept


def _read_otherwise(job: Job, parent: Manifest, kept: Given) -> list[str]:
    """The options by which this job would read a change as another graph than the result's."""
    # An option that is off reads a change as one that is not given does.
    differing = [key for key in _FIXED if (getattr(job.input, key) or None) != (kept.get(key) or None)]
    before, now = parent.problem.objective, job.problem.objective
    if now is not before and (now.decides_graph or before.decides_graph):
        differing.append("objective")
    return differing
