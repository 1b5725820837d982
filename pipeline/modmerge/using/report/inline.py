"""What a notebook shows of a result."""

from html import escape
from typing import Any

from modmerge.spec.objectives import MODULARITY
from modmerge.storage.manifest.untyped import objective_of, quality_of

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


def card(manifest: dict[str, Any], largest: list[tuple[int, int]]) -> str:
    """The counts, and a bar for each of the largest communities, which are given with their sizes."""
    facts = {name.capitalize(): f"{manifest[name]:,}" for name in ("vertices", "edges", "components", "communities")}
    title = "Modularity" if (objective := objective_of(manifest)) is MODULARITY else objective.title
    facts[title[0].upper() + title[1:]] = f"{quality_of(manifest):.4f}"
    pitch = min(24, _WIDTH / max(1, len(largest)))
    bars = "".join(
        f'<rect x="{at * pitch:.1f}" y="{_HEIGHT - (height := max(1, _HEIGHT * size / largest[0][1])):.1f}" '
        f'width="{pitch - 2:.1f}" height="{height:.1f}" fill="#4e79a7">'
        f"<title>Community {community}: {size:,} vertices</title></rect>"
        for at, (community, size) in enumerate(largest)
    )
    names, values = (
        "".join(f"<{tag}>{text}</{tag}>" for text in texts) for tag, texts in (("th", facts), ("td", facts.values()))
    )
    return (
        f"<div><table><tr>{names}</tr><tr>{values}</tr></table>"
        f'<svg width="{_WIDTH}" height="{_HEIGHT}" role="img" aria-label="Sizes of communities">{bars}</svg>'
        f"<p>The sizes of the {len(largest)} largest communities. <code>.report()</code> shows more.</p></div>"
    )
