"""Why one vertex is where it is."""

from collections.abc import Mapping
from typing import NamedTuple, NotRequired, TypedDict, cast

from duckdb import DuckDBPyConnection

from modmerge.reading.meaning.values import shown
from modmerge.runtime.errors import InputError
from modmerge.runtime.sql import literal, records
from modmerge.spec.objectives import Objective
from modmerge.storage.manifest import Manifest
from modmerge.storage.result import StoredResult
from modmerge.using.views import exact_sum, open_views, query_failures

MOST_PULLS, MOST_NEIGHBOURS = 5, 10
_SURENESS = "SELECT confidence, stability FROM membership JOIN communities USING (community) WHERE vertex_id"

Masses = Mapping[str, float]  # of a vertex or a community, by their columns


class NamedVertex(TypedDict):
    vertex: int | str
    label: NotRequired[str | None]


class Member(NamedVertex):
    vertex_id: int
    community: int


class Neighbour(NamedVertex):
    community: int
    weight: float


class Pull(TypedDict):
    """Another community that the vertex has edges to."""

    community: int
    size: int
    weight: float
    cost: float  # the quality that a move there would lose


class Explanation(Member):
    """Under another objective than modularity, it also has the vertex's masses, by the names of their columns."""

    community_size: int
    levels: list[int]
    degree: float
    internal_weight: float
    pulls: list[Pull]
    neighbours: list[Neighbour]
    objective: str
    # Where they were measured: the vertex's, and its community's.
    confidence: NotRequired[float]
    stability: NotRequired[float]


class _Tie(NamedTuple):
    """The edges from the vertex to one community, or else its self-loop."""

    community: int
    is_loop: bool
    weight: float
    size: int
    masses: Masses


def explain(result: StoredResult, vertex: str) -> Explanation:
    """Say where a vertex is, and what a move would cost. `vertex` is its id as text, or else its label."""
    manifest = result.manifest
    columns = _mass_columns(manifest.problem.objective)
    with open_views(result, ("membership", "communities", "vertices", "edges", "levels")) as db, query_failures():
        label = ", label" if "label" in db.table("vertices").columns else ""
        member = find_member(db, manifest, vertex, label)
        number, community = member["vertex_id"], member["community"]
        _define_around(db, manifest, number, label)
        ties = _ties(db, manifest, number, columns)
        (home,) = records(db, f"SELECT size, {', '.join(columns)} FROM communities WHERE community = {community}")
        (stored,) = records(db, f"FROM vertices WHERE vertex_id = {number}")
        neighbours = records(
            db,
            f"SELECT vertex{label}, community, sum(weight) AS weight FROM around WHERE vertex_id <> {number} "
            f"GROUP BY vertex_id, vertex{label}, community ORDER BY weight DESC, vertex_id LIMIT {MOST_NEIGHBOURS}",
        )
        (sureness,) = records(db, f"{_SURENESS} = {number}") if manifest.problem.confidence else [{}]
        levels = _levels(db, member) if "levels" in manifest.tables else [community]

    loop = sum(tie.weight for tie in ties if tie.is_loop)
    inside = sum(tie.weight for tie in ties if tie.community == community and not tie.is_loop)
    own = {name: stored.get(name, 1.0) for name in columns}
    total = 2 * (manifest.graph.summary.total_weight or 0.0)

    def pull(tie: _Tie) -> Pull:
        # The masses that the vertex would meet there, less those that it would leave behind.
        met = {name: tie.masses[name] - home[name] + own[name] for name in columns}
        cost = 2 * (_expected_share(manifest, own, met) - (tie.weight - inside) / total)
        return Pull(community=tie.community, size=tie.size, weight=tie.weight, cost=cost)

    found = {
        **member,
        "community_size": home["size"],
        "levels": levels,
        "degree": stored["degree"],
        **own,
        "internal_weight": float(inside + 2 * loop),
        "pulls": [pull(tie) for tie in ties if tie.community != community][:MOST_PULLS],
        "neighbours": neighbours,
        "objective": manifest.problem.objective.name,
        **sureness,
    }
    return cast(Explanation, found)


def find_member(db: DuckDBPyConnection, manifest: Manifest, vertex: str, label: str) -> Member:
    text = literal(vertex)
    if manifest.graph.summary.ids == "text":
        tests = [f"vertex = {text}"]
    else:
        tests = [f"vertex = try_cast({text} AS BIGINT) AND vertex::VARCHAR = {text}"]
    if label:
        tests.append(f"label = {text}")
    for test in tests:
        rows = records(
            db, f"SELECT vertex{label}, vertex_id, community FROM membership WHERE {test} ORDER BY vertex_id LIMIT 2"
        )
        if len(rows) > 1:
            raise InputError(
                f"several vertices have the label {shown(vertex)}; "
                f"give an id, such as {rows[0]['vertex']} or {rows[1]['vertex']}"
            )
        if rows:
            return cast(Member, rows[0])
    if manifest.graph.options.bipartite and not vertex.startswith(("left:", "right:")):
        raise InputError(f"this result has two sides, so give {shown('left:' + vertex)} or {shown('right:' + vertex)}")
    what = "id or label" if label else "id"
    raise InputError(f"no vertex has the {what} {shown(vertex)}; the table membership lists them")


def _define_around(db: DuckDBPyConnection, manifest: Manifest, number: int, label: str) -> None:
    """Make the table `around`, with the other end of each of the vertex's edges."""
    is_end = f"(source_id = {number} OR target_id = {number})"
    if not manifest.graph.summary.directed:  # then the smaller end is first, and the later rows need not be read
        is_end = f"source_id <= {number} AND {is_end}"
    db.execute(f"""
        CREATE TEMP TABLE around AS SELECT vertex_id, vertex{label}, community, weight FROM membership JOIN (
            SELECT source_id + target_id - {number} AS vertex_id, weight FROM edges WHERE {is_end}
        ) USING (vertex_id)
    """)


def _ties(db: DuckDBPyConnection, manifest: Manifest, number: int, columns: tuple[str, ...]) -> list[_Tie]:
    """Add up `around` by community. The heaviest is first."""
    sums = f"SELECT community, vertex_id = {number} AS is_loop, {exact_sum(manifest)} AS weight FROM around"
    rows = db.sql(
        f"SELECT community, is_loop, weight, size, {', '.join(columns)} FROM ({sums} GROUP BY 1, 2) "
        "JOIN communities USING (community) ORDER BY weight DESC, community"
    ).fetchall()
    return [
        _Tie(community, is_loop, weight, size, dict(zip(columns, masses, strict=True)))
        for community, is_loop, weight, size, *masses in rows
    ]


def _levels(db: DuckDBPyConnection, member: Member) -> list[int]:
    vertex = member["vertex"]
    spelled = literal(vertex) if isinstance(vertex, str) else vertex
    rows = db.execute(f"SELECT community FROM levels WHERE vertex = {spelled} ORDER BY level").fetchall()
    return [community for (community,) in rows]


def _mass_columns(objective: Objective) -> tuple[str, ...]:
    """The columns of `communities` that hold the objective's masses."""
    return objective.mass_columns or (("mass",) if objective.by_density else ("degree",))


def _expected_share(manifest: Manifest, vertex: Masses, others: Masses) -> float:
    """The weight that the objective expects between a vertex and some others, as a share of twice the total."""
    objective, graph = manifest.problem.objective, manifest.graph.summary
    total, negative = 2 * (graph.total_weight or 0.0), 2 * (graph.negative_weight or 0.0)

    def product(one: str, other: str, scale: float) -> float:
        return manifest.problem.resolution * (vertex[one] / total) * (others[other] / scale) if scale else 0.0

    if objective.by_density:
        return product("mass", "mass", 1)
    if objective.mass_columns is None:
        return product("degree", "degree", total)
    one, other = objective.mass_columns
    if objective.signed:
        return product(other, other, total - negative) - product(one, one, negative)
    return product(one, other, total / 2) + product(other, one, total / 2)
