"""Run the readers alone, and check on the way what they promise of a batch."""

import tempfile
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa

from modmerge.reading.base import Context
from modmerge.reading.inputs import find_inputs, read_inputs
from modmerge.runtime.options import Options


def read(edges, **given):
    options = Options.parse(given)
    result = SimpleNamespace(rows=[], notices=[], records=[])
    with tempfile.TemporaryDirectory() as folder:
        context = Context(options, result.notices.append, lambda: Path(tempfile.mkdtemp(dir=folder)) / "scratch")
        result.batches = list(read_inputs(find_inputs(edges, options), context, result.records))
    for batch in result.batches:
        assert batch.source.type == batch.target.type
        assert batch.source.type in (pa.int64(), pa.string())
        columns = [column for column in (batch.source, batch.target, batch.weight) if column is not None]
        for column in columns:
            column.validate(full=True)
        result.rows += zip(*(column.to_pylist() for column in columns), strict=True)
    return result


def read_bytes(folder, content, **given):
    path = folder / "graph.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path, **given)
