"""The collector may close a generator on a thread that is starting, where joining another would wait for ever."""

import threading

import numpy as np
import pytest

from modmerge.runtime.batches import read_ahead
from modmerge.storage.parquet import TableWriter, count_rows


@pytest.fixture
def joined(monkeypatch):
    threads = []
    monkeypatch.setattr(threading.Thread, "join", lambda thread, timeout=None: threads.append(thread))
    return threads


def test_reading_ahead_finishes_its_item_and_joins_no_thread(joined):
    made = []
    items = read_ahead(made.append(at) or at for at in range(5))
    next(items)
    items.close()
    assert (made, joined) == ([0, 1], [])


def test_a_writer_finishes_its_batch_and_joins_no_thread(joined, tmp_path):
    def writing():
        with TableWriter(tmp_path / "t.parquet") as out:
            out.write(number=np.arange(10_000))
            yield

    steps = writing()
    next(steps)
    steps.close()
    assert (count_rows(tmp_path / "t.parquet"), joined) == (10_000, [])
