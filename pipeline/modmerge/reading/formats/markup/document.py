"""What GraphML and GEXF share: one graph, nodes that may nest, and attributes that are declared before use."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from modmerge.reading.formats.markup.collector import SECOND_GRAPH, Collector
from modmerge.reading.meaning.values import shown
from modmerge.runtime.messages import Message, Option

DECLARATION_LIMIT = 100_000
# A default is repeated for every node or edge, so it must be short.
NAME_LIMIT = 1000
_NUMBERS = ("int", "integer", "long", "float", "double")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    # No part of the format: of another namespace, or inside an opaque element.
    foreign: bool
    opaque: bool
    # Gathered only once it is set to a string.
    text: str | None = None
    # The weight of an edge, or the candidates for the label of a node.
    values: dict[str, str] = field(default_factory=dict)


class Document(ABC):
    def __init__(self, found: Collector) -> None:
        self.found = found
        self.weight_name = None if found.context.source.unweighted else found.context.layout.attribute or "weight"
        self._edge_names: dict[str, str] = {}
        self._edge_defaults: dict[str, str] = {}
        self._weight_keys: set[str] = set() if self.weight_name is None else {self.weight_name}
        self._default_weight: str | None = None
        self._declarations = 0
        self._has_graph = self._has_edges = False

    @abstractmethod
    def start(self, element: Element) -> None:
        """Take a start tag."""

    @abstractmethod
    def end(self, element: Element) -> None:
        """Take an element that is complete."""

    def begin_graph(self, element: Element) -> None:
        if element.parent is not None and element.parent.tag in ("node", "edge"):
            self.note_nesting()
        elif self._has_graph:
            self.found.refuse(element.line, SECOND_GRAPH)
        self._has_graph = True

    def note_nesting(self) -> None:
        self.found.context.notice("nested graphs are read as one graph, in which each group is a vertex too")

    def declare(self, element: Element, name: str, *, for_edges: bool) -> None:
        key, default = element.attributes.get("id", name), element.values.get("default")
        self._declarations += 1
        if self._declarations > DECLARATION_LIMIT:
            self.found.refuse(element.line, f"more than the limit of {DECLARATION_LIMIT:,} declared attributes")
        if max(len(key), len(name)) > NAME_LIMIT:
            self.found.refuse(element.line, f"a name is longer than the limit of {NAME_LIMIT:,} characters")
        if not for_edges or self.weight_name is None:
            return
        if name.lower() != self.weight_name.lower() and key != self.weight_name:
            if element.attributes.get("attr.type", element.attributes.get("type")) in _NUMBERS:
                self.found.other_attribute(name)
            return
        if self._has_edges:
            self.found.refuse(
                element.line,
                Message(f"{shown(name)} is declared after the edges; move it up, or give ", Option("unweighted", True)),
            )
        self._edge_names[key] = name
        if default is not None:
            self._edge_defaults[key] = self.short_default(element, default)

    def short_default(self, element: Element, default: str) -> str:
        if len(default) > NAME_LIMIT:
            self.found.refuse(element.line, f"a default is longer than the limit of {NAME_LIMIT:,} characters")
        return default

    def begin_edge(self) -> None:
        if self._has_edges or self.weight_name is None:
            return
        self._has_edges = True
        # NetworkX declares one name several times, once for each type of its values.
        names, wanted = self._edge_names, self.weight_name
        keys = [key for key in names if names[key] == wanted]
        keys = keys or [key for key in names if names[key].lower() == wanted.lower()] or [wanted]
        self._weight_keys = set(keys)
        self._default_weight = next((self._edge_defaults[key] for key in keys if key in self._edge_defaults), None)

    def is_weight(self, key: str | None) -> bool:
        return key in self._weight_keys

    def set_weight(self, edge: Element, value: str) -> None:
        if value.strip() and edge.values.setdefault("weight", value) != value:
            self.found.refuse(
                edge.line,
                Message(
                    "the edge has several weights; give ",
                    Option("unweighted", True),
                    ", or ",
                    Option("weight"),
                    " to name another attribute",
                ),
            )

    def end_edge(self, edge: Element, directed: bool) -> None:
        value = edge.values.get("weight", self._default_weight)
        weight = None if value is None or self.weight_name is None else (self.weight_name, value)
        self.found.edge(edge.line, edge.attributes.get("source"), edge.attributes.get("target"), weight, directed)
