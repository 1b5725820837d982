"""GraphML: values are `data` elements, which refer to `key` declarations."""

from modmerge.reading.formats.markup.collector import Collector
from modmerge.reading.formats.markup.document import Document, Element

# In order of preference: Gephi writes the first and igraph the second.
_LABELS = ("label", "name")


class GraphML(Document):
    def __init__(self, found: Collector) -> None:
        super().__init__(found)
        self._label_keys = {name: name for name in _LABELS}
        self._default_label: str | None = None

    def start(self, element: Element) -> None:
        tag, parent = element.tag, element.parent
        if element.foreign or parent is None:
            # yEd keeps a label among the graphics of its node.
            if tag == "nodelabel":
                element.text = ""
        elif tag == "data":
            element.opaque = True
            key = element.attributes.get("key")
            if (parent.tag == "edge" and self.is_weight(key)) or (parent.tag == "node" and key in self._label_keys):
                element.text = ""
        elif tag == "edge":
            self.begin_edge()
        elif tag == "default" and parent.tag == "key":
            element.opaque, element.text = True, ""
        elif tag == "graph":
            self.begin_graph(element)
        elif tag == "hyperedge":
            self.found.refuse(element.line, "hyperedges are not read; save each as edges between pairs of nodes")
        elif tag == "locator":
            self.found.refuse(element.line, "a locator refers to another file, which is never opened; inline its graph")

    def end(self, element: Element) -> None:
        if element.text is not None and element.parent is not None:
            self._value(element, element.parent, element.text)
        elif element.foreign:
            return
        elif element.tag == "edge":
            default = element.parent is None or element.parent.attributes.get("edgedefault") != "undirected"
            self.end_edge(element, element.attributes.get("directed", "true" if default else "") in ("true", "1"))
        elif element.tag == "node":
            label = next(filter(None, map(element.values.get, (*_LABELS, "drawn"))), self._default_label)
            self.found.vertex(element.line, element.attributes.get("id"), label)
        elif element.tag == "key":
            self._key(element)

    def _value(self, element: Element, parent: Element, text: str) -> None:
        if element.foreign:
            owner: Element | None = parent
            while owner is not None and owner.opaque:
                owner = owner.parent
            if owner is not None and text.strip():
                owner.values.setdefault("drawn", text.strip())
        elif element.tag == "default":
            parent.values["default"] = text
        elif parent.tag == "edge":
            self.set_weight(parent, text)
        else:
            parent.values[self._label_keys.get(element.attributes["key"], "label")] = text

    def _key(self, element: Element) -> None:
        key, domain = element.attributes.get("id", ""), element.attributes.get("for", "all")
        name = element.attributes.get("attr.name", key)
        self.declare(element, name, for_edges=domain in ("edge", "all"))
        if domain in ("node", "all") and name.lower() in _LABELS:
            self._label_keys[key] = name.lower()
            if default := element.values.get("default"):
                self._default_label = self.short_default(element, default)
