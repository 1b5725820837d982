"""Graph formats that are lines of numbers: METIS, Matrix Market, KONECT and Pajek."""

from modmerge.reading.format import Format

FORMATS: tuple[Format, ...] = ()
