"""GEXF: values are XML attributes, or `attvalue` elements that refer to `attribute` declarations."""

from modmerge.reading.formats.markup.document import Document, Element


class Gexf(Document):
    _default_type = "undirected"

    def start(self, element: Element) -> None:
        tag, parent, get = element.tag, element.parent, element.attributes.get
        if element.foreign or parent is None:
            return
        if tag == "edge":
            self.begin_edge()
            if self.weight_name is not None and (weight := get(self.weight_name)) is not None:
                self.set_weight(element, weight)
        elif tag == "attvalue":
            edge = parent if parent.tag == "edge" else parent.parent
            # Version 1.0 has `id` in place of `for`.
            is_weight = edge is not None and edge.tag == "edge" and self.is_weight(get("for", get("id")))
            if edge is not None and is_weight and self.weight_name not in edge.attributes:
                self.set_weight(edge, get("value", ""))
        elif tag == "default":
            element.text = ""
        elif tag == "nodes" and parent.tag == "node":
            self.note_nesting()
        elif tag == "graph":
            self.begin_graph(element)
            self._default_type = get("defaultedgetype", self._default_type)
            if get("mode") == "dynamic":
                self.found.context.notice("the graph is dynamic; times are not used, so every node and edge counts")

    def end(self, element: Element) -> None:
        tag, parent, get = element.tag, element.parent, element.attributes.get
        if element.foreign or parent is None:
            return
        if tag == "edge":
            self.end_edge(element, get("type", self._default_type) in ("directed", "dir"))
        elif tag == "node":
            self.found.vertex(element.line, get("id"), get("label"))
        elif element.text is not None:
            parent.values["default"] = element.text
        elif tag == "attribute":
            self.declare(element, get("title", get("id", "")), for_edges=parent.attributes.get("class") == "edge")
