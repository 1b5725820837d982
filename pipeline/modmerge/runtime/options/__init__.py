"""The options of a run, declared once for the command line, the API and job files."""

import difflib
import math
import operator
import os
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from modmerge.runtime.errors import InputError
from modmerge.runtime.memory.budget import parse_size
from modmerge.runtime.options.assumptions import assumptions, of_the_graph
from modmerge.runtime.options.objectives import CPM, MODULARITY, OBJECTIVES, Name, Objective
from modmerge.runtime.options.queries import query_digest
from modmerge.runtime.urls import is_url

Group = Literal["Input", "Method", "Resources", "Job"]

# A resolution is used as a fraction whose two terms are at most this.
RESOLUTION_TERM_LIMIT = 10**9
MOST_DEPTH = 100
_REFINING = ("max_size", "min_size", "communities", "split_above")
# The options that give groups of vertices.
GUIDES = ("start", "pin")
# An update decides these itself.
NOT_FOR_UPDATES = ("previous", "start", "dendrogram", "refine", "engine")


class Held(str):
    """The value of such an option, where the groups are a Python object: its name, with the object behind it."""

    groups: object

    @classmethod
    def of(cls, groups: object, name: str | None = None) -> "Held":
        held = cls(name or f"<{type(groups).__name__}>")
        held.groups = groups
        return held


def _option(default: Any, group: Group, text: str, metavar: str | None = None) -> Any:
    return field(default=default, metadata={"group": group, "help": text, "metavar": metavar})


@dataclass(frozen=True)
class Options:
    """Options in the groups Input and Method decide the result; the others never change it."""

    source: str | None = _option(None, "Input", "Column of one end: a name, or a position from 1.", "COLUMN")
    target: str | None = _option(None, "Input", "Column of the other end.", "COLUMN")
    weight: str | None = _option(None, "Input", "Column of the weights. Default: one named like weight.", "COLUMN")
    source_kind: str | None = _option(None, "Input", "Column within whose values a source's id is unique.", "COLUMN")
    target_kind: str | None = _option(None, "Input", "Column within whose values a target's id is unique.", "COLUMN")
    unweighted: bool = _option(False, "Input", "Ignore any weights.")
    duplicates: Literal["once", "sum", "max"] | None = _option(
        None, "Input", "How a repeated pair counts. Default: once without weights, sum with them."
    )
    self_loops: Literal["keep", "drop"] = _option("keep", "Input", "What to do with an edge from a vertex to itself.")
    vertices: str | None = _option(None, "Input", "A list of vertices to keep even without edges.", "FILE")
    vertex_column: str | None = _option(None, "Input", "Column of --vertices with their ids.", "COLUMN")
    vertex_weight: str | None = _option(None, "Input", "Column of --vertices with their masses, for CPM.", "COLUMN")
    largest_component: bool = _option(False, "Input", "Keep only the component with the most vertices.")
    query: str | None = _option(None, "Input", "The engine's SQL, whose answer is the edge list.", "SQL")
    format: str | None = _option(None, "Input", "The format of the files. Default: their content decides.", "NAME")
    member: str | None = _option(None, "Input", "The file to read in a zip: its name, or a position.", "MEMBER")
    sheet: str | None = _option(None, "Input", "The sheet of a workbook: its name, or a position.", "SHEET")
    delimiter: str | None = _option(None, "Input", "The separator of a text file: its text, tab or space.", "TEXT")
    quote: str | None = _option(None, "Input", "The character round a quoted field, or '' for none.", "CHAR")
    escape: str | None = _option(None, "Input", "The character before a literal quote, or '' for none.", "CHAR")
    encoding: str | None = _option(None, "Input", "The encoding of a text file, such as latin-1.", "NAME")
    header: bool | None = _option(None, "Input", "Whether the first row names the columns.")
    missing: str | None = _option(
        None, "Input", "A row with this end, or an empty one, is no edge. '' makes NA a vertex.", "MARK"
    )
    numeric_ids: bool | None = _option(None, "Input", "Whether 1, 01, 1.0 and 1e0 are one vertex.")
    bipartite: bool | None = _option(None, "Input", "Whether each of the two columns has its own vertices.")
    assume: str | None = _option(
        None, "Input", "The answer to a rarer question, which names it. May be repeated.", "WORD"
    )

    objective: Name = _option("modularity", "Method", "Or cpm, directed, two-mode or signed.", "NAME")
    resolution: float = _option(1.0, "Method", "A higher one gives smaller communities. CPM has no default.", "NUMBER")
    depth: int | None = _option(None, "Method", "Run again inside each community, and write N levels.", "N")
    refine: bool = _option(True, "Method", "Raise Q with Leiden. With --no-refine, the paper's greedy runs alone.")
    dendrogram: bool = _option(True, "Method", "With --no-dendrogram, Leiden runs alone. It is the fastest way.")
    max_size: int | None = _option(None, "Method", "At most N vertices in each.", "N")
    min_size: int | None = _option(None, "Method", "A smaller community joins a neighbour.", "N")
    communities: int | None = _option(None, "Method", "Find exactly this many.", "K")
    split_above: int | None = _option(None, "Method", "Write levels until none is larger.", "N")
    seed: int = _option(1, "Method", "Of Leiden's random choices.", "N")
    previous: str | None = _option(None, "Method", "Keep the community ids of this earlier result.", "RESULT")
    start: str | None = _option(None, "Method", "Begin from these groups, or those of a result.", "FILE")
    pin: str | None = _option(None, "Method", "Keep each of these groups together, and apart from the others.", "FILE")
    id_column: str | None = _option(None, "Method", "Column of --start and --pin with the ids.", "COLUMN")
    label_column: str | None = _option(None, "Method", "Column of --start and --pin with the groups.", "COLUMN")

    memory: str | None = _option(None, "Resources", "The budget of private memory. Default: half of all.", "SIZE")
    threads: int | None = _option(None, "Resources", "Threads for all but the joins. Default: the CPU quota.", "N")
    work_dir: Path | None = _option(None, "Resources", "Where work files go. Default: beside the result.", "FOLDER")
    engine: Literal["duckdb", "spark"] = _option("duckdb", "Resources", "What stages the edges.")

    overwrite: bool = _option(False, "Job", "Replace a result that was made from other input or options.")
    force: bool = _option(False, "Job", "Start afresh and replace the result, even one that is up to date.")
    strict: bool = _option(True, "Job", "Stop on a question about the input. With --no-strict, take its first answer.")
    allow_empty: bool = _option(False, "Job", "Give a result even for a graph without edges.")
    limits: bool = _option(True, "Job", "Refuse input that unpacks, nests or runs on beyond all reason.")
    quiet: bool = _option(False, "Job", "Print no progress and no notices.")
    log_format: Literal["text", "json"] = _option("text", "Job", "The form of progress, notices and errors on stderr.")

    def __post_init__(self) -> None:
        self._check_objective()
        self._check_guides()
        if self.weight is not None and self.unweighted:
            raise InputError("--weight and --unweighted contradict each other; give one of them")
        if (self.source_kind is None) != (self.target_kind is None):
            raise InputError("--source-kind and --target-kind go together; they may name the same column")
        if self.source_kind is not None and self.bipartite:
            raise InputError("--source-kind and --bipartite each say what kind an id is; give one of them")
        for name in ("quote", "escape"):
            if not re.fullmatch(r"[!-/:-@\[-`{-~]?", mark := getattr(self, name) or "") or mark == (
                self.delimiter or None
            ):
                raise InputError(f"{flag(name)} must be one mark of punctuation that is not the separator, or empty")
        if self.threads is not None and self.threads < 1:
            raise InputError(f"--threads must be at least 1, not {self.threads}")
        if self.depth is not None and not 1 <= self.depth <= MOST_DEPTH:
            raise InputError(f"--depth must be from 1 to {MOST_DEPTH}, not {self.depth}")
        for name in _REFINING:
            if (value := getattr(self, name)) is not None and value < 1:
                raise InputError(f"{flag(name)} must be at least 1, not {value}")
            if value is not None and not self.refine:
                raise InputError(f"{flag(name)} implies --refine, which was turned off; leave one of the two out")
        if not (self.dendrogram or self.refine):
            cause = next((flag(name) for name in GUIDES if getattr(self, name) is not None), "--no-dendrogram")
            raise InputError(f"{cause} implies --refine, which was turned off; leave one of the two out")
        if self.min_size and self.max_size and self.min_size > self.max_size:
            raise InputError(f"--min-size {self.min_size} is above --max-size {self.max_size}")
        if self.depth and self.split_above:
            raise InputError("--depth and --split-above each decide the levels; give one of them")
        if not 0 <= self.seed < 2**63:
            raise InputError(f"--seed must be from 0 to 2^63 - 1, not {self.seed}")
        if self.memory is not None:
            parse_size(self.memory)
        resolution_fraction(self.resolution, self.goal)

    def _check_objective(self) -> None:
        if self.goal.halves and (self.dendrogram or not self.refine):
            raise InputError(
                f"--objective {self.objective} has no exact greedy, so it implies --no-dendrogram and --refine; "
                "leave out the option that undoes that"
            )
        if self.two_mode and not self.bipartite:
            raise InputError("--objective two-mode implies --bipartite, which was turned off; leave one of the two out")
        if self.goal is CPM and (self.depth or 1) > 1:
            raise InputError(
                "--depth has no meaning with --objective cpm, under which a community on its own stays whole; "
                "for finer ones, run `modmerge sweep` or give --split-above"
            )

    def _check_guides(self) -> None:
        for name in GUIDES:
            if getattr(self, name) is not None and self.dendrogram:
                raise InputError(
                    f"{flag(name)} implies --no-dendrogram, which was turned off; leave one of the two out"
                )
        for name in ("max_size", "min_size", "communities") if self.pin is not None else ():
            if getattr(self, name) is not None:
                raise InputError(f"{flag(name)} cannot be promised for groups that --pin holds; give one of the two")

    @property
    def goal(self) -> Objective:
        return OBJECTIVES[self.objective]

    @property
    def directed(self) -> bool:
        return self.objective == "directed"

    @property
    def two_mode(self) -> bool:
        return self.objective == "two-mode"

    @property
    def signed(self) -> bool:
        return self.objective == "signed"

    def assumes(self, word: str) -> bool | None:
        """What `--assume` says of this, if anything."""
        words = (self.assume or "").split(",")
        return True if word in words else False if f"no-{word}" in words else None

    def is_given(self, name: str) -> bool:
        return name in vars(self).get("_given", ())

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> "Options":
        """Check and convert values as a caller spelled them. None means the default."""
        kinds = {option.name: option.type for option in fields(cls)}
        for name in given.keys() - kinds.keys():
            raise InputError(f"unknown option {name!r}; the nearest is {nearest(name, kinds)!r}")
        given = {**given, "assume": assumptions(given.get("assume"))}
        values = {name: _convert(name, kinds[name], value) for name, value in given.items() if value is not None}
        has_greedy = OBJECTIVES[values.get("objective", cls.objective)].halves is None
        implied: dict[str, Any] = {"dendrogram": has_greedy and not values.keys() & GUIDES}
        implied["bipartite"] = values.get("objective") == "two-mode" or None
        options = cls(**implied | values)
        vars(options)["_given"] = frozenset(values)
        return options

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> "Options":
        """The Method options of a manifest. One that its release lacked takes its default, but `refine` is off."""
        method = {name: values.get(name) for name in cls().of_groups("Method")}
        return cls.parse(method | {"refine": method["refine"] or needs_refining(method)})

    def check_staged(self, manifest: Mapping[str, Any], name: object) -> None:
        """Refuse input options that a staged graph was not made with."""
        staged = Options().of_groups("Input") | manifest["options"]
        for option, value in self.of_groups("Input").items():
            if option == "query" and value and staged[option]:
                value, staged[option] = query_digest(value), query_digest(staged[option])
            if self.is_given(option) and value not in (None, staged[option]) and not self._is_for_labels(option):
                raise InputError(
                    f"{name} is already staged, so {flag(option)} cannot apply; give it to `modmerge stage`"
                )

    def _is_for_labels(self, option: str) -> bool:
        return option == "encoding" and any(getattr(self, name) is not None for name in GUIDES)

    def of_reading(self) -> dict[str, Any]:
        """The objective, if it decides what graph an input is."""
        return {"objective": self.objective} if self.goal.halves else {}

    def for_staging(self) -> "Options":
        given = vars(self).get("_given", frozenset()) - self.of_groups("Method").keys()
        return self.parse({name: getattr(self, name) for name in given} | self.of_reading())

    def changed(self, **values: Any) -> "Options":
        return self.parse({name: getattr(self, name) for name in vars(self).get("_given", ())} | values)

    def chosen(self, *groups: Group) -> dict[str, Any]:
        """The values that are not the defaults. They name a run, and stay the same when a release adds an option."""
        defaults = Options().of_groups(*groups)
        return {name: value for name, value in self.of_groups(*groups).items() if value != defaults[name]}

    def of_groups(self, *groups: Group) -> dict[str, Any]:
        """The values of these groups, fit for JSON."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.metadata["group"] in groups}
        if "assume" in values:
            values["assume"] = of_the_graph(values["assume"])
        return {name: str(value) if isinstance(value, Path | Held) else value for name, value in values.items()}


def needs_refining(values: Mapping[str, Any]) -> bool:
    """Whether these options ask for something that the greedy alone cannot do."""
    return (
        values.get("dendrogram") is False
        or any(values.get(name) is not None for name in (*_REFINING, *GUIDES))
        or any(values.get("objective") == goal.name for goal in OBJECTIVES.values() if goal.halves)
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(values: Mapping[str, object]) -> str:
    """Options as a shell takes them."""

    def spelled(name: str, value: object) -> str:
        if isinstance(value, bool):
            return flag(name if value else f"no_{name}")
        text = str(value)
        if re.fullmatch(r"0|[1-9][0-9]*", text) or name == "format":
            return f"{flag(name)} {text}"
        if "'" not in text:
            return f"{flag(name)} '{text}'"
        return f"{flag(name)} " + (shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"')

    return " ".join(spelled(*item) for item in values.items())


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name, known, n=1, cutoff=0)[0]


def is_path(option: Field[Any]) -> bool:
    """A `Path` is always local. An option that may also be a URL is text, and is known by its metavar."""
    return Path in (option.type, *get_args(option.type)) or option.metadata["metavar"] in ("FILE", "FOLDER", "RESULT")


_PATHS = frozenset(option.name for option in fields(Options) if is_path(option))


def resolution_fraction(resolution: float, objective: Objective = MODULARITY) -> Fraction:
    """The resolution as the fraction that its writer meant: 0.1 is 1/10, and 1/3 is a third."""
    if not (resolution == 0 or 1e-6 <= resolution <= 1e6):
        if objective is not CPM:
            raise InputError(f"--resolution must be 0, or between 0.000001 and 1000000, not {resolution}")
        if not 0 < resolution < math.inf:
            raise InputError(f"--resolution must be 0 or a positive number, not {resolution}")
        return Fraction(repr(resolution))  # a density, which has the scale of the weights
    return Fraction(repr(resolution)).limit_denominator(RESOLUTION_TERM_LIMIT // max(1, math.ceil(resolution)))


def _convert(name: str, kind: Any, value: Any) -> Any:
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise InputError(f"{flag(name)} must be one of {', '.join(get_args(kind))}, not {value!r}")
        return value
    if name in _PATHS and kind is str and hasattr(value, "__fspath__"):
        value = os.fsdecode(value)
    if name in GUIDES and (isinstance(value, Held) or not isinstance(value, str)):
        return value if isinstance(value, Held) else Held.of(value)
    whole = hasattr(value, "__index__")
    fits = {
        bool: isinstance(value, bool),
        int: whole,
        float: hasattr(value, "__float__"),
        str: isinstance(value, str) or whole,
        Path: isinstance(value, str) or hasattr(value, "__fspath__"),
    }[kind]
    if not fits or (isinstance(value, bool) and kind is not bool):
        wanted = {bool: "true or false", int: "a whole number", float: "a number", str: "text", Path: "a path"}[kind]
        raise InputError(f"{flag(name)} must be {wanted}, not {value!r}")
    if kind is Path and isinstance(value, str) and is_url(value):
        raise InputError(f"{flag(name)} must be a local path, not a URL")
    try:
        return kind(value)
    except OverflowError:
        raise InputError(f"{flag(name)} is too large") from None


def whole_number(value: Any, flag: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{flag} must be a whole number, not {value!r}")
    return operator.index(value)
