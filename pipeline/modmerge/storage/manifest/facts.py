"""What a manifest says, as typed values. docs/results.md describes each key.

A field with a default is left out of the file where it has that default.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NotRequired, TypedDict

from msgspec import Struct, field

from modmerge.runtime.errors.masking import masked
from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import Text
from modmerge.spec.input_options import InputOptions
from modmerge.spec.objectives import Name
from modmerge.spec.source import Source


def as_stored(notices: Iterable[Text]) -> list[str]:
    """A manifest spells options as flags, and holds no password."""
    return [masked(as_flags(text)) for text in notices]


class InputRecord(TypedDict):
    """How one input was read. Its reader fills this in as it goes."""

    path: str
    format: str
    rows: int
    # The columns, or None where the format has none.
    source: str | None
    target: str | None
    weight: str | None
    source_kind: NotRequired[str]
    target_kind: NotRequired[str]
    # Of a list of vertices.
    vertex: NotRequired[str]
    vertex_weight: NotRequired[str]
    # Of a table that was linked. `vectors` is None for a matrix of them.
    link: NotRequired[str | None]
    by: NotRequired[list[str]]
    vectors: NotRequired[str | None]
    # Of a file.
    compression: NotRequired[str | None]
    member: NotRequired[str]
    sheet: NotRequired[str]
    encoding: NotRequired[str]
    header: NotRequired[bool]
    delimiter: NotRequired[str | None]
    quote: NotRequired[str]
    escape: NotRequired[str]
    first_column: NotRequired[int]  # of a matrix without labels: the vertex of its column 0
    # Of a query: the files beneath it, and the types of the columns that it saw.
    files: NotRequired[list[str]]
    types: NotRequired[dict[str, str]]
    # Of a result that was drilled into or updated.
    run_id: NotRequired[str]
    community: NotRequired[int]
    # Of a change.
    change: NotRequired[Literal["add", "remove"]]
    digest: NotRequired[str | None]


def declares_vertices(record: InputRecord) -> bool:
    """Whether an input of edges lists all its vertices too."""
    has_raw_ids = record["source"] is not None or record["format"] in ("adjlist", "sif")
    return not has_raw_ids and "vertex" not in record and record["format"] != "result"


class Reading(Struct, frozen=True):
    """What decides a graph beside its input and options. If this differs, the graph may."""

    rules: int  # their version
    endings: dict[str, str]  # by the position of a file, the parts of its name that had a say


class GraphSummary(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The rows that were read, and what became of them."""

    rows: int
    repeats: int
    self_loops: int
    zero_weights: int
    weighted: bool
    duplicates: Literal["once", "sum", "max"]
    ids: Literal["integer", "text"]
    directed: bool = False
    repeated_pairs: int | None  # the length of the table `repeats`. None if the rows of each pair were not counted
    # In a result.
    total_weight: float | None = None
    negative_weight: float | None = None


class Links(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """How the edges were made from a table. It names no value, since those may be cards or addresses."""

    # Of shared values.
    table_digest: str | None = None  # of the content of the files, by which `explain` knows that they are unchanged
    values: int | None = None
    passed_over_values: int | None = None
    implied_pairs: int | None = None  # by the other values, with a pair counted for each that it shares
    # Of vectors.
    distinct_vectors: int | None = None
    exact: bool | None = None
    recall: float | None = None  # the share of a sample's true neighbours that were found


class Origin(Struct, frozen=True):
    """What the input of the first run was like. Each update hands it on."""

    input_digest: str
    ends: list[str] | None  # the names of their columns
    is_headerless: bool
    declares: bool  # whether its format lists every vertex
    was_listed: bool  # whether it came with a list of vertices
    has_plain_sides: bool  # whether it is two-mode, with ids that do not show the side
    # For a matrix without labels, the vertex of column 0, which is 0 in any other graph. None if it is not known.
    first_column: int | None = None
    had_repeats: bool = False  # False too if that is not known
    query_types: dict[str, str] | None = None  # of the columns that its query saw


class ChangeDigests(Struct, frozen=True, kw_only=True):
    """What tells one change from another. A digest is None where the change has nothing of its kind."""

    add: str | None
    remove: str | None
    vertices: str | None
    rows: str | None  # of the counts of the rows
    files: str | None  # of the places of its files. None if neither these nor the rows were recorded
    tag: str | None


class History(ChangeDigests, frozen=True, kw_only=True):
    """The last change to a graph, and what is remembered of those before it."""

    parent: str  # the run id of the result that was changed
    origin: Origin
    applied: list[str]  # short digests of the parts of the changes so far


class ChangeCounts(Struct, frozen=True, kw_only=True):
    added_edges: int
    removed_edges: int
    reweighted_edges: int
    added_vertices: int
    removed_vertices: int
    changed_share: float  # of the weight


class Drift(Struct, frozen=True, kw_only=True):
    """An update's search, and the share of the weight that has changed since the last full one."""

    search: Literal["near", "wide", "full"]
    drift: float
    last_wide_at: float
    next_wide_at: float


class Update(Struct, frozen=True):
    """The file has the keys of all three side by side."""

    counts: ChangeCounts
    history: History
    drift: Drift


class Part(Struct, frozen=True):
    """Some rows of a table, which an executor has written."""

    name: str  # within the folder that it shares with the driver
    rows: int
    size: int
    crc: int


InParts = Mapping[str, Sequence[Part]]  # by the name of a table's file


class GraphParts(Struct, frozen=True):
    """The tables of a graph that executors have staged."""

    folder: str  # within the shared one
    edges: list[Part]
    repeats: list[Part]
    # Of their values, however those are cut into parts.
    edges_digest: str
    repeats_digest: str


class GraphFacts(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A graph and its inputs. Staged graphs and results both have these."""

    vertices: int
    edges: int
    inputs: list[InputRecord]
    input_digest: str
    options: InputOptions  # a manifest has only the digest of any query
    notices: list[str]
    doubts: list[str]
    summary: GraphSummary = field(name="graph")
    reading: Reading | None = None
    input_files: dict[str, int]
    source: Source | None = None
    links: Links | None = None
    history: History | None = None  # if it came of an update
    change: ChangeCounts | None = None  # only in the work folder of that update
    # If executors staged it: a digest of all its tables, and only in the work folder, where some of them are.
    graph_digest: str | None = None
    parts: GraphParts | None = field(default=None, name="shared_parts")


class Previous(Struct, frozen=True, omit_defaults=True):
    """How a result follows the one whose ids it took."""

    run_id: str | None  # None for the first of a line
    common_vertices: int
    kept_vertices: int
    edges: int | None = None  # of that result. Releases before 0.3.0 did not record them


class GuideFacts(Struct, frozen=True):
    """The groups that a search started from, or that were pinned."""

    digest: str
    vertices: int
    absent: int
    groups: int


class Levels(Struct, frozen=True):
    count: int
    refined: bool


class Distributed(Struct, frozen=True):
    supersteps: int
    driver_edges: int  # of the largest level that the driver searched


class ResultFacts(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The communities."""

    components: int
    communities: int
    modularity: float | None  # None with negative weights
    objective: Name
    quality: float
    chance_modularity: float | None  # by the objective. None where it cannot be told, and before 0.3.0
    stable_vertices: int | None = None  # with `confidence`
    # With a dendrogram, and the last two only if its best cut was then refined.
    best_step: int | None = None
    greedy_modularity: float | None = None
    greedy_quality: float | None = None
    previous: Previous | None = None
    next_community: int | None = None
    update: Update | None = None
    start: GuideFacts | None = None
    pin: GuideFacts | None = None
    levels: Levels | None = None
    distributed: Distributed | None = None

    @property
    def first_unused_id(self) -> int:
        """The lowest community id that the result, and any line of results before it, has never used."""
        return self.communities if self.next_community is None else self.next_community


class Peak(Struct, frozen=True):
    memory_bytes: int | None
    disk_bytes: int


class Usage(Struct, frozen=True):
    seconds: dict[str, float]  # by stage
    peak: Peak
