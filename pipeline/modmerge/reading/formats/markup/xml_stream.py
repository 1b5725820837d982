"""Parse XML as a stream, without entities or outside references, and hand its elements to GraphML or GEXF."""

import codecs
import re
from collections.abc import Iterator
from typing import Any, NoReturn
from xml.parsers import expat

from modmerge.reading.base import Batch, Context
from modmerge.reading.formats.markup.characters import pieces
from modmerge.reading.formats.markup.collector import DEPTH_LIMIT, TOKEN_LIMIT, TOO_DEEP, TOO_LONG, Collector
from modmerge.reading.formats.markup.document import Document, Element
from modmerge.reading.formats.markup.gexf import Gexf
from modmerge.reading.formats.markup.graphml import GraphML
from modmerge.reading.meaning.values import shown
from modmerge.reading.opening.content import Content
from modmerge.runtime.errors import InputError

_DOCUMENTS = {"graphml": GraphML, "gexf": Gexf}
_OTHER = "save the graph as GraphML, GEXF or an edge list, or give --format text if it is an edge list"
# Unless a document stands alone, expat drops an unknown entity from an attribute in silence.
_DECLARATION = '<?xml version="1.0" standalone="yes"?>'


def read(content: Content, context: Context, how: dict[str, Any]) -> Iterator[Batch]:
    found = Collector(content.name, context, how)
    stream = _Stream(found, how)
    default = context.options.encoding or _declared_encoding(content)
    for number, text in enumerate(pieces(content, context, how, default)):
        if number == 0:
            own = re.match(r"\s*<\?xml\s[^>]*\?>", text, re.IGNORECASE)
            text = _DECLARATION + ("\n" * own[0].count("\n") + text[own.end() :] if own else text)
        stream.feed(text.encode())
        yield from found.batches()
    stream.feed(b"", final=True)
    yield from found.finish()


def _declared_encoding(content: Content) -> str:
    declared = re.match(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.:-]+)["']""", content.head, re.IGNORECASE)
    name = declared[1].decode() if declared else "utf-8"
    try:
        # A declaration that was legible as ASCII is not in UTF-16, whatever it says.
        return codecs.lookup(name).name if "<".encode(name) == b"<" else "utf-8"
    except (LookupError, ValueError):
        raise InputError(f"{content.name}, line 1: unknown encoding {shown(name)}; give --encoding") from None


class _Stream:
    def __init__(self, found: Collector, how: dict[str, Any]) -> None:
        self._found = found
        self._how = how
        self._document: Document | None = None
        self._namespace = ""
        self._open: list[Element] = []
        self._fed = self._parsed = 0
        self._parser = parser = expat.ParserCreate("utf-8", " ", None)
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
                self._found.refuse(error.lineno, f"HTML, other XML or a cut file, not a graph ({cause}); {_OTHER}")
            self._found.refuse(error.lineno, f"the XML is {'cut short' if final else 'not well-formed'} ({cause})")
        self._fed += len(data)
        self._parsed = max(self._parsed, self._parser.CurrentByteIndex)
        if self._fed - self._parsed > TOKEN_LIMIT:
            self._refuse(TOO_LONG)

    def _refuse(self, cause: str) -> NoReturn:
        self._found.refuse(self._parser.CurrentLineNumber, cause)

    def _definition(self, *_: object) -> None:
        self._refuse("the DOCTYPE defines entities or attributes, which are never expanded; save the file without them")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        tag = tag.lower()
        if self._document is None:
            if tag not in _DOCUMENTS:
                self._refuse(f"HTML or other XML with the root {shown(tag)}, not a graph; {_OTHER}")
            self._document, self._namespace, self._how["format"] = _DOCUMENTS[tag](self._found), namespace, tag
        if len(self._open) >= DEPTH_LIMIT:
            self._refuse(TOO_DEEP)
        parent = self._open[-1] if self._open else None
        foreign = namespace not in ("", self._namespace) or (parent is not None and parent.opaque)
        element = Element(tag, attributes, self._parser.CurrentLineNumber, parent, foreign, opaque=foreign)
        self._open.append(element)
        self._document.start(element)

    def _end(self, _: str) -> None:
        if self._document is not None:
            self._document.end(self._open.pop())

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if element.text is not None:
            element.text += text
            if len(element.text) > TOKEN_LIMIT:
                self._refuse(TOO_LONG)
