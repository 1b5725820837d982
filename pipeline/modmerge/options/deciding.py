"""Options become a `Job` here, with every refusal that needs no look at the data."""

import math
import re
from collections.abc import Iterable
from dataclasses import fields, replace

from modmerge.options.declarations import Given, Options, names_in
from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import choose_budget, parse_size
from modmerge.runtime.messages import Message, Option, Part
from modmerge.runtime.progress import Logging
from modmerge.runtime.resources import Resources
from modmerge.spec.input_options import InputOptions, by_column
from modmerge.spec.job import Job
from modmerge.spec.objectives import CPM, OBJECTIVES, Objective
from modmerge.spec.problem import GUIDES, LEAST_RESOLUTION, MOST_RESOLUTION, GivenGroups, Method, Problem

MOST_DEPTH = 100
_OF_EDGES = ("source", "target", "weight", "unweighted", "source_kind", "duplicates", "bipartite")
# The greedy alone cannot keep to these.
SIZE_LIMITS = ("max_size", "min_size", "communities", "split_above")
_ONE_OF_THEM = "leave one of the two out"
_NOT_DISTRIBUTED = {
    ("max_size", "min_size", "communities"): "since executors keep to no limits; steer the sizes by the resolution",
    ("start", "pin"): f"since executors take no given groups; {_ONE_OF_THEM}",
    ("depth", "split_above"): "which searches each community on one machine; afterwards, `modmerge drill` divides one",
    ("confidence",): f"whose ten further searches each need all the edges on one machine; {_ONE_OF_THEM}",
    ("vectors", "vertices", "vertex_weight", "largest_component"): (
        "which needs all the edges on one machine; give it to `modmerge stage`, and then run on the staged graph"
    ),
}


def decide(options: Options) -> Job:
    check(options)
    return Job(
        input=_input_of(options),
        problem=_problem_of(options),
        resources=Resources(choose_budget(options.memory, options.threads), options.work_dir, options.engine),
        logging=Logging(options.quiet, options.log_format),
        overwrite=options.overwrite,
        force=options.force,
    )


def decide_run(options: Options) -> Job:
    job = decide(options)
    if options.vertex_weight is not None and not job.problem.objective.by_density:
        raise InputError(
            Option("vertex_weight"),
            " has no meaning with ",
            Option("objective", options.objective),
            "; give ",
            Option("objective", CPM.name),
        )
    return job


def decide_keywords(given: Given) -> Job:
    """A run with these options, for a caller that has no job file."""
    return decide_run(Options.parse(given))


def decide_staging(options: Options) -> Job:
    """A job file may also have the options of a method, of which only the objective can matter to a graph."""
    check(options)
    of_method = names_in("Method") - {"objective"}
    return decide(Options.parse({name: value for name, value in options.as_given().items() if name not in of_method}))


def decide_sweep(options: Options, resolutions: object) -> tuple[Job, list[float] | None]:
    """The job that runs at each resolution, and those resolutions if any are given."""
    job = decide_run(options)
    refuse_distributed(job, "a sweep")
    if options.previous is not None:
        raise InputError(Option("previous"), " does not apply to a sweep")
    if options.allow_empty:
        raise InputError(Option("allow_empty", True), " does not apply to a sweep")
    if resolutions is None:
        return job, None
    if isinstance(resolutions, str):
        try:
            resolutions = [float(word) for word in resolutions.split(",")]
        except ValueError:
            raise InputError(Option("resolutions"), f" must be numbers parted by commas, not {resolutions!r}") from None
    values = list(resolutions) if isinstance(resolutions, Iterable) else []
    if not values or None in values:
        raise InputError(Option("resolutions"), " must list at least one number, such as 0.5,1,2")
    numbers = [Options.parse({"resolution": value}).resolution for value in values]
    for number in numbers:
        check_resolution(job.problem.objective, number)
    return job, numbers


def _input_of(options: Options) -> InputOptions:
    own = InputOptions(**{each.name: getattr(options, each.name) for each in fields(InputOptions)})
    return replace(own, has_label_file=options.start is not None or options.pin is not None)


def _problem_of(options: Options) -> Problem:
    objective = OBJECTIVES[options.objective]
    return Problem(
        objective=objective,
        resolution=options.resolution,
        lacks_resolution=objective.by_density and "resolution" not in options.given,
        method=Method.of(options.dendrogram, options.refine),
        seed=options.seed,
        confidence=options.confidence,
        distributed=options.distributed,
        max_size=options.max_size,
        min_size=options.min_size,
        communities=options.communities,
        depth=options.depth,
        split_above=options.split_above,
        previous=options.previous,
        start=_groups_of(options.start),
        pin=_groups_of(options.pin),
        id_column=options.id_column,
        label_column=options.label_column,
    )


def _groups_of(given: object) -> GivenGroups | None:
    if given is None or isinstance(given, GivenGroups):
        return given
    return GivenGroups(given if isinstance(given, str) else f"<{type(given).__name__}>", given)


def check(options: Options) -> None:
    """Refuse a value that is out of range, and options that contradict each other."""
    if options.distributed:
        _check_distributed(options)
    _check_objective(options)
    _check_guides(options)
    _check_input(options)
    _check_linking(options)
    _check_ranges(options)
    _check_method(options)
    check_resolution(OBJECTIVES[options.objective], options.resolution)


def _check_distributed(options: Options) -> None:
    distributed = Option("distributed", True)
    if options.dendrogram or not options.refine:
        wanted = Option("dendrogram", True) if options.dendrogram else Option("refine", False)
        raise InputError(
            distributed, " cannot serve ", wanted, f", since the exact greedy runs on one machine; {_ONE_OF_THEM}"
        )
    if options.engine != "spark":
        raise InputError(distributed, " runs on Spark; leave out ", Option("engine", options.engine))
    objective, named = OBJECTIVES[options.objective], Option("objective", options.objective)
    if not objective.has_greedy:
        raise InputError(
            distributed, " cannot serve ", named, f", since executors know only modularity and CPM; {_ONE_OF_THEM}"
        )
    if objective.by_density and "resolution" not in options.given:
        raise InputError(named, " needs ", Option("resolution"), ", the density at which a community holds together")
    for names, reason in _NOT_DISTRIBUTED.items():
        for name in (name for name in names if name in options.given and getattr(options, name) is not False):
            raise InputError(distributed, " cannot serve ", Option(name), f", {reason}")


def refuse_distributed(job: Job, command: str) -> None:
    if job.problem.distributed:
        raise InputError(Option("distributed", True), f" does not apply to {command}; only a run searches on Spark")


def _check_objective(options: Options) -> None:
    objective, named = OBJECTIVES[options.objective], Option("objective", options.objective)
    if not objective.has_greedy and (options.dendrogram or not options.refine):
        raise InputError(
            named,
            " has no exact greedy, so it implies ",
            Option("dendrogram", False),
            " and ",
            Option("refine", True),
            "; leave out the option that undoes that",
        )
    if objective.two_mode and not options.bipartite:
        raise _turned_off(named, Option("bipartite", True))
    if objective.by_density and (options.depth or 1) > 1:
        raise InputError(
            Option("depth"),
            " has no meaning with ",
            named,
            ", under which a community on its own stays whole; for finer ones, run `modmerge sweep` or give ",
            Option("split_above"),
        )


def _check_guides(options: Options) -> None:
    for name in GUIDES:
        if getattr(options, name) is not None and options.dendrogram:
            raise _turned_off(Option(name), Option("dendrogram", False))
    for name in ("max_size", "min_size", "communities"):
        if options.pin is not None and getattr(options, name) is not None:
            raise InputError(
                Option(name), " cannot be promised for groups that ", Option("pin"), " holds; give one of the two"
            )


def _check_input(options: Options) -> None:
    if options.weight is not None and options.unweighted:
        raise InputError(
            _both(Option("weight"), Option("unweighted", True)), " contradict each other; give one of them"
        )
    if (options.source_kind is None) != (options.target_kind is None):
        kinds = _both(Option("source_kind"), Option("target_kind"))
        raise InputError(kinds, " go together; they may name the same column")
    if options.source_kind is not None and options.bipartite:
        rivals = _both(Option("source_kind"), Option("bipartite", True))
        raise InputError(rivals, " each say what kind an id is; give one of them")
    for name, mark in (("quote", options.quote), ("escape", options.escape)):
        if mark and (mark == options.delimiter or not re.fullmatch(r"[!-/:-@\[-`{-~]", mark)):
            raise InputError(Option(name), " must be one mark of punctuation that is not the separator, or empty")


def _check_linking(options: Options) -> None:
    by, vectors = Option("by"), Option("vectors")
    if options.by and options.vectors is not None:
        raise InputError(_both(by, vectors), " each say what links the vertices; give one of them")
    if options.by and options.link is None:
        raise InputError(by, " needs ", Option("link"), ", the column of the vertices")
    needs: dict[str, tuple[object, Message]] = dict.fromkeys(
        ("similarity", "min_shared", "max_group"), (options.by, Message(by))
    )
    needs |= dict.fromkeys(("link", "nearest"), (options.is_linking, Message(by, " or ", vectors)))
    needs["metric"] = options.vectors, Message(vectors)
    for name, (is_there, needed) in needs.items():
        if getattr(options, name) is not None and not is_there:
            raise InputError(Option(name), " needs ", needed)
    if not options.is_linking:
        return
    for name in _OF_EDGES:
        if getattr(options, name) not in (None, False):
            raise InputError(
                Option(name), " is for a list of edges, and does not apply with ", by if options.by else vectors
            )
    if OBJECTIVES[options.objective].decides_graph:
        raise InputError(
            Option("objective", options.objective), " does not apply, since links have no direction, side or sign"
        )
    columns = [by_column(text) for text in options.by or ()]
    for column in columns:
        if not 1e-100 <= column.factor <= 1e100:
            raise InputError(by, f": the factor of {column.column} must be a positive number, not {column.factor:g}")


def _check_ranges(options: Options) -> None:
    for name in ("threads", "min_shared", "nearest", "max_group", *SIZE_LIMITS):
        if (value := getattr(options, name)) is not None and value < 1:
            raise InputError(Option(name), f" must be at least 1, not {value}")
    if options.depth is not None and not 1 <= options.depth <= MOST_DEPTH:
        raise InputError(Option("depth"), f" must be from 1 to {MOST_DEPTH}, not {options.depth}")
    if not 0 <= options.seed < 2**63:
        raise InputError(Option("seed"), f" must be from 0 to 2^63 - 1, not {options.seed}")
    if options.memory is not None:
        parse_size(options.memory)


def _check_method(options: Options) -> None:
    if not options.refine:
        for name in (*SIZE_LIMITS, *GUIDES):
            if getattr(options, name) is not None:
                raise _turned_off(Option(name), Option("refine", True))
        if not options.dendrogram:
            raise _turned_off(Option("dendrogram", False), Option("refine", True))
    if options.min_size and options.max_size and options.min_size > options.max_size:
        raise InputError(Option("min_size", options.min_size), " is above ", Option("max_size", options.max_size))
    if options.depth and options.split_above:
        raise InputError(_both(Option("depth"), Option("split_above")), " each decide the levels; give one of them")


def check_resolution(objective: Objective, resolution: float) -> None:
    if resolution == 0 or LEAST_RESOLUTION <= resolution <= MOST_RESOLUTION:
        return
    if not objective.by_density:
        raise InputError(Option("resolution"), f" must be 0, or between 0.000001 and 1000000, not {resolution}")
    if not 0 < resolution < math.inf:
        raise InputError(Option("resolution"), f" must be 0 or a positive number, not {resolution}")


def _both(one: Part, other: Part) -> Message:
    return Message(one, " and ", other)


def _turned_off(cause: Option, implied: Option) -> InputError:
    return InputError(cause, " implies ", implied, f", which was turned off; {_ONE_OF_THEM}")
