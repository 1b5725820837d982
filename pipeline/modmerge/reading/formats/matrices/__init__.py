"""Graph formats that are lines of numbers: METIS, Matrix Market, KONECT, DIMACS and Pajek; and NumPy's arrays."""

from modmerge.reading.formats.format import Format
from modmerge.reading.formats.matrices import sniffing

# METIS has no mark of its own, so it comes last.
FORMATS: tuple[Format, ...] = (
    Format("mtx", "modmerge.reading.formats.matrices.market", sniffing.is_market),
    Format("konect", "modmerge.reading.formats.matrices.konect", sniffing.is_konect),
    Format("pajek", "modmerge.reading.formats.matrices.pajek", sniffing.is_pajek),
    Format("dimacs", "modmerge.reading.formats.matrices.dimacs", sniffing.is_dimacs),
    Format("metis", "modmerge.reading.formats.matrices.metis", sniffing.is_metis),
)
