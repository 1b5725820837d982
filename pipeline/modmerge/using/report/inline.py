"""What a notebook shows of a result."""

from html import escape

from modmerge.storage.description import quality_name
from modmerge.storage.manifest import Manifest

_WIDTH, _HEIGHT = 320, 64


class InlinePage:
    """The report in a frame of its own, so that its script and style stay apart from the notebook's."""

    def __init__(self, html: str) -> None:
        self.html = html

    def __repr__(self) -> str:
        return "<a report, which a notebook shows; give report() a file's name to save it>"

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 900px; border: 0"
        return f'<iframe title="Report" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}"></iframe>'


def card(manifest: Manifest, largest: list[tuple[int, int]]) -> str:
    """The counts, and a bar for each of the largest communities, which are given with their sizes."""
    graph, result = manifest.graph, manifest.result
    title = quality_name(manifest.problem.objective)
    facts = {
        "Vertices": f"{graph.vertices:,}",
        "Edges": f"{graph.edges:,}",
        "Components": f"{result.components:,}",
        "Communities": f"{result.communities:,}",
        title[0].upper() + title[1:]: f"{result.quality:.4f}",
    }
    names = "".join(f"<th>{name}</th>" for name in facts)
    values = "".join(f"<td>{value}</td>" for value in facts.values())
    pitch, bars = min(24, _WIDTH / max(1, len(largest))), ""
    for at, (community, size) in enumerate(largest):
        height = max(1, _HEIGHT * size / largest[0][1])
        bars += (
            f'<rect x="{at * pitch:.1f}" y="{_HEIGHT - height:.1f}" '
            f'width="{pitch - 2:.1f}" height="{height:.1f}" fill="#4e79a7">'
            f"<title>Community {community}: {size:,} vertices</title></rect>"
        )
    return (
        f"<div><table><tr>{names}</tr><tr>{values}</tr></table>"
        f'<svg width="{_WIDTH}" height="{_HEIGHT}" role="img" aria-label="Sizes of communities">{bars}</svg>'
        f"<p>The sizes of the {len(largest)} largest communities. <code>.report()</code> shows more.</p></div>"
    )
