"""Formats without a reader. They are refused by name, since some would pass for an edge list and give a wrong graph."""

import re

from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option

_PATTERNS = {
    "a multiline adjacency list": rb"#.*\n# GMT .*\n#.*\n(.* 0\r?\n)*.* \d+\r?\n.* \{",
    "GDF": rb"(?i)(\xef\xbb\xbf)?nodedef>",
    "UCINET's DL": rb"(?i)dl[\s,]+n[rc]?\s*=",
    "graph6 or sparse6": rb">>(di)?(graph|sparse)6<<",
    "DOT": rb"(/\*.*\*/\s*|//.*\n\s*)?(strict +)?(di)?graph\b[^{\n,]*\{",
    "LEDA": rb"LEDA\.GRAPH\s",
    "Turtle": rb"(?i)(\s|#.*\n)*+@?(prefix +\S*:|base) +<",
    "a tar archive": rb"(?s).{257}ustar[ \0]",
}


def refuse_foreign(content: Content) -> None:
    if re.match(rb"version https://(git-lfs|hawser)\.github\.com/spec/|/annex/objects/\S+\s*\Z", content.head):
        raise InputError(
            f"{content.name}: this only points to the data; fetch that with git lfs pull, or git annex get"
        )
    if content.head.startswith(b"SQLite format 3\0"):
        raise InputError(
            f"{content.name}: this is an SQLite database, which modmerge does not read; export the table of edges, "
            'as with sqlite3 -header -csv DATABASE "SELECT * FROM edges" > edges.csv'
        )
    kinds = [kind for kind, pattern in _PATTERNS.items() if re.match(pattern, content.head)]
    if _is_lgl(content.head):
        kinds.append("LGL")
    if _is_tgf(content.head):
        kinds.append("TGF")
    if kinds:
        raise InputError(
            f"{content.name}: this looks like {kinds[0]}, which modmerge does not read; save the graph as an "
            "edge list or GraphML, or give ",
            Option("format", "text"),
            " if it is one",
        )


def _is_lgl(head: bytes) -> bool:
    """Lines `# vertex`, each above its neighbours. What tells them from comments is that they name neighbours."""
    if not re.match(rb"# \S+\r?\n[^#\s]+( [-+.\de]+)?\r?\n", head):
        return False
    owners = set(re.findall(rb"(?m)^# (\S+)\r?$", head))
    return 3 * len(owners & set(re.findall(rb"(?m)^[^#\s]+", head))) >= len(owners) > 1


def _is_tgf(head: bytes) -> bool:
    """Lines of an id and a label, a lone `#`, and then edges between those ids."""
    above, *below = re.split(rb"(?m)^#[ \t]*\r?$", head, maxsplit=1)
    if not below or b"#" in above[:1]:
        return False
    vertices, edges = ([line.split() for line in part.splitlines() if line.strip()] for part in (above, below[0]))
    ids = {words[0] for words in vertices}
    is_list = len(ids) == len(vertices) and (
        len(vertices[0] if vertices else ()) == 1 or not all(words[-1] in ids for words in vertices)
    )
    return is_list and bool(edges) and all(len(words) > 1 and {*words[:2]} <= ids for words in edges[:-1] or edges)
