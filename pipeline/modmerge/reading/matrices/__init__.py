"""Graph formats that are lines of numbers: METIS, Matrix Market, KONECT and Pajek."""

from modmerge.reading.format import Format
from modmerge.reading.matrices import sniffing

# METIS has no mark of its own, so it comes last.
FORMATS: tuple[Format, ...] = (
    Format("mtx", "modmerge.reading.matrices.market", sniffing.is_market),
    Format("konect", "modmerge.reading.matrices.konect", sniffing.is_konect),
    Format("pajek", "modmerge.reading.matrices.pajek", sniffing.is_pajek),
    Format("metis", "modmerge.reading.matrices.metis", sniffing.is_metis),
)
