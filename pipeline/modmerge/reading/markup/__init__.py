"""Graph formats with nested structure: GML, GraphML and GEXF."""

from modmerge.reading.format import Format

FORMATS: tuple[Format, ...] = ()
