"""Graph formats with nested structure: GML, GraphML, GEXF and node-link JSON."""

import re

from modmerge.reading.formats.format import Format
from modmerge.reading.opening.content import Content

_GAP = r"(?:\s|#[^\r\n]*+)*+"
_LIST = r'\[(?:"[^"]*+"|[^"\[\]]|\[(?:"[^"]*+"|[^"\[\]])*+\])*+\]'
_GML = (
    rf'{_GAP}(?:(?!graph\b)[a-z]\w*+\s*+(?:"[^"]*+"|[-+.\d]++|{_LIST}){_GAP})*+graph{_GAP}\[{_GAP}(?:[a-z_]\w*+(?:[\s\["]|\Z)|\]|\Z)'
    # A file that was cut before its graph.
    r'|creator +"[^"]*+(?:"\s*(?:version\s+\S+\s*)?(?:g\w{0,4}\s*)?)?\Z'
)
_PROLOG = r"(?:\s|<\?.*?\?>|<!--.*?-->|<!doctype[^\[>]*+(?:\[.*?\]\s*)?>)*+"
# Ids such as <http://a> or <a> look like tags, so it takes an attribute or an end tag to make markup.
_XML = r"""\s*+(?:<\?xml|<!--\s|<!--.*?-->|<!doctype\s|<[a-z][\w:.-]*+(?:\s+[\w:.-]+\s*=\s*["']|>.*</[\w:.-]+>))"""


def _begins(content: Content, pattern: str) -> bool:
    return re.match(pattern.encode(), content.ascii_head, re.IGNORECASE | re.DOTALL) is not None


def _has_root(content: Content, name: str) -> bool:
    return _begins(content, rf"{_PROLOG}<(?:[\w.-]+:)?{name}(?:[\s>]|/>|\Z)")


def is_node_link(content: Content) -> bool:
    """A list of nodes or links comes before any end of an edge, as it would not in JSON Lines."""
    head = content.ascii_head.lstrip()
    first = re.search(
        rb'"(?:(nodes|links|edges|elements|network)"\s*:\s*[\[{]|(?:source|src|from)"\s*:(?=[^\n]*\n\{))', head
    )
    return head.startswith(b"{") and first is not None and first[1] is not None and not re.search(rb"\}\r?\n\{", head)


FORMATS: tuple[Format, ...] = (
    Format("gml", "modmerge.reading.formats.markup.gml", lambda content: _begins(content, _GML)),
    Format("gexf", "modmerge.reading.formats.markup.xml_stream", lambda content: _has_root(content, "gexf")),
    # Takes all other XML and HTML too, in order to refuse it by name.
    Format(
        "graphml",
        "modmerge.reading.formats.markup.xml_stream",
        lambda content: _has_root(content, "graphml") or _begins(content, _XML),
    ),
)
