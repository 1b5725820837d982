"""Parse XML as a stream, without entities or outside references, and hand its elements to GraphML or GEXF."""

import codecs
import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from modmerge.reading.base import Batch, Context
from modmerge.reading.formats.markup.collector import Collector
from modmerge.reading.formats.markup.document import Document, Element
from modmerge.reading.formats.markup.gexf import Gexf
from modmerge.reading.formats.markup.graphml import GraphML
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.reading.text.decoding import count_lines, utf8_pieces
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Message, Option, Text
from modmerge.storage.manifest.facts import InputRecord

_DOCUMENTS = {"graphml": GraphML, "gexf": Gexf}
_OTHER = Message(
    "save the graph as GraphML, GEXF or an edge list, or give ", Option("format", "text"), " if it is an edge list"
)
# Unless a document stands alone, expat drops an unknown entity from an attribute in silence.
_DECLARATION = b'<?xml version="1.0" standalone="yes"?>'
_BETWEEN = "\x01"  # a namespace and a name. No XML holds it, as a namespace may hold a space


def read(content: Content, context: Context, record: InputRecord) -> Iterator[Batch]:
    found = Collector(content.name, context, record)
    stream = _Stream(found, record)
    default = context.layout.encoding or _declared_encoding(content)
    for number, (piece, _) in enumerate(context.sampled(utf8_pieces(content, context, record, default))):
        if number == 0:
            own = re.match(rb"\s*<\?xml\s[^>]*\?>", piece, re.IGNORECASE)
            piece = _DECLARATION + (b"\n" * count_lines(own[0]) + piece[own.end() :] if own else piece)
        stream.feed(piece)
        yield from found.batches()
    stream.feed(b"", final=not context.hints.is_cut)
    yield from found.finish()


def _declared_encoding(content: Content) -> str:
    declared = re.match(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.:-]+)["']""", content.head, re.IGNORECASE)
    name = declared[1].decode() if declared else "utf-8"
    try:
        # A declaration that was legible as ASCII is not in UTF-16, whatever it says.
        return codecs.lookup(name).name if "<".encode(name) == b"<" else "utf-8"
    except (LookupError, ValueError):
        raise InputError(f"{content.name}, line 1: unknown encoding {shown(name)}; give ", Option("encoding")) from None


class _Stream:
    def __init__(self, found: Collector, record: InputRecord) -> None:
        self._found = found
        self._record = record
        self._document: Document | None = None
        self._namespace = ""
        self._open: list[Element] = []
        self._fed = self._parsed = 0
        self._parser = parser = expat.ParserCreate("utf-8", _BETWEEN, None)
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._definition

    def feed(self, data: bytes, *, final: bool = False) -> None:
        try:
            self._parser.Parse(data, final)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if self._document is None:
                self._found.refuse(
                    error.lineno, Message(f"HTML, other XML or a cut file, not a graph ({cause}); ", _OTHER)
                )
            self._found.refuse(error.lineno, f"the XML is {'cut short' if final else 'not well-formed'} ({cause})")
        self._fed += len(data)
        self._parsed = max(self._parsed, self._parser.CurrentByteIndex)
        self._found.check_length(self._line, self._fed - self._parsed)

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber

    def _refuse(self, cause: Text) -> NoReturn:
        self._found.refuse(self._line, cause)

    def _definition(self, *_: object) -> None:
        self._refuse("the DOCTYPE defines entities or attributes, which are never expanded; save the file without them")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(_BETWEEN)
        tag = tag.lower()
        if self._document is None:
            if tag not in _DOCUMENTS:
                self._refuse(Message(f"HTML or other XML with the root {shown(tag)}, not a graph; ", _OTHER))
            self._document, self._namespace, self._record["format"] = _DOCUMENTS[tag](self._found), namespace, tag
        self._found.check_depth(self._line, len(self._open) + 1)
        parent = self._open[-1] if self._open else None
        foreign = namespace not in ("", self._namespace) or (parent is not None and parent.opaque)
        element = Element(tag, attributes, self._line, parent, foreign, opaque=foreign)
        self._open.append(element)
        self._document.start(element)

    def _end(self, _: str) -> None:
        if self._document is not None:
            self._document.end(self._open.pop())

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if element.text is not None:
            element.text += text
            self._found.check_length(self._line, len(element.text))
