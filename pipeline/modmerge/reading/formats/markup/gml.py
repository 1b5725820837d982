"""GML: pairs of a key and a value, where a value is a number, a string or a list of pairs in brackets."""

import re
from collections.abc import Iterator
from html.entities import html5

from modmerge.reading.base import Batch, Context
from modmerge.reading.formats.markup.collector import SECOND_GRAPH, Collector
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import utf8_pieces
from modmerge.runtime.messages import Message, Option
from modmerge.storage.manifest.facts import InputRecord

_TOKEN = re.compile(r'\n|"[^"]*"?|#[^\n]*|[\[\]]|[^ \t\n\[\]"]+')
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w{1,32}));")
_ITEMS = (["graph", "node"], ["graph", "edge"])
_USUAL_KEYS = ("id", "source", "target", "label", "name", "weight", "value", "graphics")


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    found = Collector(content.name, context, record)
    parser = _Parser(found)
    for piece, _ in context.sampled(utf8_pieces(content, context, record)):
        parser.parse(piece.decode().replace("\r\n", "\n").replace("\r", "\n"))
        yield from found.batches()
    if not context.hints.is_cut:
        parser.close()
    yield from found.finish()


class _Parser:
    def __init__(self, found: Collector) -> None:
        self.line = 1
        self._found = found
        self._asked = found.context.layout.attribute
        # The key of the weights, and any key to fall back on.
        self._weights: tuple[str, ...] = ()
        if not found.context.source.unweighted:
            self._weights = (self._asked.lower(),) if self._asked else ("weight", "value")
        self._wanted = {"node": {"id", "label", "name"}, "edge": {"source", "target", *self._weights}}
        self._path: list[str] = []
        self._key: str | None = None
        self._has_graph = self._has_edges = self._directed = False
        self._fields: dict[str, str] = {}
        self._item_line = 0
        self._rest = ""
        # An id without quotes, if it is the last thing met on this line; and one that the key in hand follows.
        self._word = self._word_before = ""

    def parse(self, piece: str) -> None:
        text = self._rest + piece
        tokens = _TOKEN.findall(text)
        # A token that reaches the end of the piece may go on in the next.
        self._rest = tokens.pop() if tokens and tokens[-1] != "]" and text.endswith(tokens[-1]) else ""
        self._feed(tokens)
        self._found.check_length(self.line, len(self._rest))

    def _feed(self, tokens: list[str]) -> None:
        for token in tokens:
            first = token[0]
            if first == "\n":
                self.line, self._word = self.line + 1, ""
            elif first == "#":
                continue
            elif self._key is not None:
                key, self._key = self._key, None
                self._pair(key, token)
            elif first == "]" and self._path:
                self._end_list()
            elif first.isalpha() or first == "_":
                self._key, self._word_before, self._word = token, self._word, ""
            else:
                self._found.refuse(self.line, f"not valid GML: {shown(token)} stands where a key should")

    def close(self) -> None:
        last = self._rest
        if last.count('"') == 1 and last[0] == '"':
            self._found.refuse(self.line, "a string is not closed: the file is cut short or damaged")
        # Ctrl-Z is the end-of-file mark of DOS.
        self._feed([last] if last.strip("\x1a") else [])
        if self._path or self._key is not None:
            self._found.refuse(self.line, "the GML ends inside a list or a pair: the file is cut short")
        if not self._has_graph:
            self._found.refuse(
                self.line, Message("no GML graph was found: the file is cut short, or needs another ", Option("format"))
            )

    def _pair(self, spelling: str, token: str) -> None:
        key, path = spelling.lower(), self._path
        if self._word_before and key not in _USUAL_KEYS and (token[0].isalpha() or token == "]"):
            self._found.refuse(
                self.line, f"the id {shown(self._word_before)} goes on with {shown(spelling)}; put it in quotes"
            )
        if key in _USUAL_KEYS[:3] and token[0].isalpha():
            self._word = token
        if token == "]":
            self._found.refuse(self.line, f"not valid GML: the key {shown(spelling)} has no value")
        if path in _ITEMS:
            self._field(spelling, token)
        elif token != "[" and [*path, key] in _ITEMS:
            self._found.refuse(self.line, f"not valid GML: {shown(spelling)} is not followed by [")
        elif key == "directed" and path == ["graph"]:
            self._directed = _value(token).lower() not in ("0", "false")
            if self._directed and self._has_edges and self._found.context.source.directed:
                self._found.refuse(self.line, "the graph is declared directed after its edges; move that line up")
        elif key == "text" and token != "[" and path == ["graph", "node", "labelgraphics"]:
            self._fields.setdefault("text", _value(token))
        if token == "[":
            self._begin_list(key)
        elif token[0] == '"':
            self.line += token.count("\n")

    def _field(self, spelling: str, token: str) -> None:
        key, kind = spelling.lower(), self._path[1]
        if key not in self._wanted[kind]:
            if kind == "edge" and key != "id" and token[0] in "0123456789+-.":
                self._found.other_attribute(spelling)
        elif key in ("id", "source", "target", *self._weights[:1]) and (token == "[" or key in self._fields):
            advice = (
                Message("; give ", Option("unweighted", True), ", or ", Option("weight"), " to name another attribute")
                if key in self._weights
                else ""
            )
            self._found.refuse(self.line, Message(f"the {kind} has more than one value for {shown(spelling)}", advice))
        elif kind == "edge" and key in self._fields:
            # Kept as what is no number, so that it is refused only if it comes to be the weight.
            self._fields[key] = "[...]"
        elif token != "[" or kind == "edge":
            self._fields.setdefault(key, _value(token))

    def _begin_list(self, key: str) -> None:
        path = self._path
        if key == "graph" and not path:
            if self._has_graph:
                self._found.refuse(self.line, SECOND_GRAPH)
            self._has_graph = True
        path.append(key)
        if path in _ITEMS:
            self._fields, self._item_line = {}, self.line
        elif key in ("node", "edge") and (len(path) == 1 or path[-2] in ("graph", "node", "edge")):
            self._found.refuse(
                self.line, f"this {key} is not directly in the graph: a bracket is wrong, or graphs nest"
            )
        self._found.check_depth(self.line, len(path))

    def _end_list(self) -> None:
        get = self._fields.get
        if self._path == _ITEMS[0]:
            self._found.vertex(self._item_line, get("id"), get("label") or get("name") or get("text"))
        elif self._path == _ITEMS[1]:
            own = get(self._weights[0]) if self._weights else None
            spare = get(self._weights[1]) if len(self._weights) > 1 else None
            weight = None if own is None else (self._asked or "weight", own)
            self._found.edge(self._item_line, get("source"), get("target"), weight, self._directed, spare)
            self._has_edges = True
        self._path.pop()


def _value(token: str) -> str:
    return _ENTITY.sub(_character, token[1:-1]) if token[0] == '"' else token


def _character(entity: re.Match[str]) -> str:
    """What an entity stands for, or the entity itself if it stands for nothing."""
    decimal, hexadecimal, name = entity.groups()
    if name:
        return html5.get(f"{name};", entity[0])
    code = int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if 0 < code < 0xD800 or 0xDFFF < code < 0x110000 else entity[0]
