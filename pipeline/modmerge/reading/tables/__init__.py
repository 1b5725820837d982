"""Files with typed columns."""

import re

from modmerge.reading.format import Format

FORMATS: tuple[Format, ...] = (
    Format("parquet", "modmerge.reading.parquet", lambda content: re.match(rb"(?s)PAR[1E](\x15|.*\x00)", content.head)),
)
