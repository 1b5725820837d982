"""What a notebook shows of a result."""

from html import escape

from modmerge.spec.trust import beats_chance
from modmerge.storage.description import quality_name
from modmerge.storage.parquet import column_names
from modmerge.storage.result import StoredResult
from modmerge.using.querying.query import open_query

_WIDTH, _HEIGHT = 320, 64
_BARS, _NAMED, _LONGEST_NAME = 40, 3, 48
# A frame takes its theme from the `color-scheme` of its element, so that follows the notebook's theme.
_THEMES = """<style>
body[data-jp-theme-light="true"] .modmerge-report, body.vscode-light .modmerge-report { color-scheme: light }
body[data-jp-theme-light="false"] .modmerge-report, body.vscode-dark .modmerge-report { color-scheme: dark }
</style>"""


class InlinePage:
    """The report in a frame of its own, so that its script and style stay apart from the notebook's."""

    def __init__(self, html: str) -> None:
        self.html = html

    def __repr__(self) -> str:
        return "<a report, which a notebook shows; give report() a file's name to save it>"

    def _repr_html_(self) -> str:
        attributes = 'class="modmerge-report" sandbox="allow-scripts" style="width: 100%; height: 800px; border: 0"'
        return f'<iframe title="Report" {attributes} srcdoc="{escape(self.html)}"></iframe>{_THEMES}'


def card(stored: StoredResult) -> str:
    """The figures, and a bar for each of the largest communities."""
    manifest, largest = stored.manifest, _largest(stored)
    graph, problem, result = manifest.graph, manifest.problem, manifest.result
    title, chance = quality_name(problem.objective), result.chance_modularity
    facts = {
        "Vertices": f"{graph.vertices:,}",
        "Edges": f"{graph.edges:,}",
        "Components": f"{result.components:,}",
        "Communities": f"{result.communities:,}",
        title[0].upper() + title[1:]: f"{result.quality:.4f}",
        "Resolution": f"{problem.resolution:g}",
    }
    if chance is not None:
        facts["By chance"] = f"{chance:.3f}"
    if result.stable_vertices is not None and graph.vertices:
        facts["In stable communities"] = f"{result.stable_vertices / graph.vertices:.1%}"
    remarks = []
    if chance is not None and not beats_chance(result.quality, chance, graph.edges):
        remarks.append("<strong>The communities are no better than chance.</strong>")
    if leaders := [
        f"{size:,} vertices around {escape(leader[:_LONGEST_NAME])}" for _, size, leader in largest[:_NAMED]
    ]:
        remarks.append(f"The bars are the largest communities: {'; '.join(leaders)}.")
    names = "".join(f"<th>{name}</th>" for name in facts)
    values = "".join(f"<td>{value}</td>" for value in facts.values())
    pitch, bars = min(24, _WIDTH / max(1, len(largest))), ""
    for at, (community, size, _) in enumerate(largest):
        height = max(1, _HEIGHT * size / largest[0][1])
        bars += (
            f'<rect x="{at * pitch:.1f}" y="{_HEIGHT - height:.1f}" '
            f'width="{pitch - 2:.1f}" height="{height:.1f}" fill="#5b8ac2">'
            f"<title>Community {community}: {size:,} vertices</title></rect>"
        )
    return (
        f'<div class="mathjax_ignore tex2jax_ignore"><table><tr>{names}</tr><tr>{values}</tr></table>'
        f'<svg width="{_WIDTH}" height="{_HEIGHT}" role="img" aria-label="Sizes of communities">{bars}</svg>'
        f"<p>{' '.join(remarks)} <code>.report()</code> shows more.</p></div>"
    )


def _largest(result: StoredResult) -> list[tuple[int, int, str]]:
    """Each with its size, and the name of its leader."""
    name = "leader::VARCHAR"
    if "label" in column_names(result.path / "membership.parquet"):
        name = f"coalesce(membership.label, {name})"
    query = f"""
        SELECT c.community, size, {name} FROM (FROM communities ORDER BY size DESC, community LIMIT {_BARS}) AS c
        JOIN membership ON vertex = leader ORDER BY size DESC, 1
    """
    with open_query(result, query) as answer:
        return answer.fetchall()
