"""Run the readers alone, and check on the way what they promise of a batch."""

import re
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa

from modmerge.options.declarations import Options
from modmerge.reading.base import Edges, Retained
from modmerge.reading.inputs import find_inputs
from modmerge.reading.passes import Pass
from modmerge.reading.questions import settle
from modmerge.reading.settling import check_rows, decide_and_sample
from modmerge.runtime.memory.budget import choose_budget
from modmerge.runtime.messages import Option


def read(edges, **given):
    options = Options.parse(given)
    inputs = find_inputs(edges, options)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as closing:
        retained = Retained(lambda: Path(tempfile.mkdtemp(dir=folder)) / "scratch", closing)
        settled = settle(lambda own: decide_and_sample(inputs, own, retained, choose_budget(None, None)), options)
        result = SimpleNamespace(rows=[], notices=settled.value.notices, questions=settled.questions)
        done = Pass(inputs, replace(settled.value.context(), notice=result.notices.append))
        result.batches, result.records = list(done.batches()), done.records
        check_rows(done, settled.value.inquiry, is_whole=True)
    result.notices = list(map(str, result.notices))
    for batch in (batch for batch in result.batches if isinstance(batch, Edges)):
        assert batch.source.type == batch.target.type
        assert batch.source.type in (pa.int64(), pa.string())
        columns = [column for column in (batch.source, batch.target, batch.weight) if column is not None]
        for column in columns:
            column.validate(full=True)
        result.rows += zip(*(column.to_pylist() for column in columns), strict=True)
    return result


def assert_tells(error, expected):
    """Check that an error names an option, or else that its message matches a pattern."""
    if isinstance(expected, Option):
        assert expected in error.options, str(error)
    else:
        assert re.search(expected, str(error)), str(error)


def read_bytes(folder, content, **given):
    path = folder / "graph.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path, **given)
