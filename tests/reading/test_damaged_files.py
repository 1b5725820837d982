"""A file that is cut or has a byte changed gives a result or a refusal. MODMERGE_MUTATIONS asks for a longer search."""

import faulthandler
import os
import sys
from contextlib import suppress
from random import Random

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from reading_tools import read_bytes

import modmerge
from libraries import WRITERS as LIBRARY_WRITERS
from modmerge.reading.base import Edges
from modmerge.runtime.errors import InputError
from running import cli
from writers import ANY_IDS, AWKWARD, COMPRESSIONS, WRITERS, random_graph

MUTATIONS = int(os.environ.get("MODMERGE_MUTATIONS", "60"))


@pytest.fixture(autouse=True)
def _end_a_hang():
    faulthandler.dump_traceback_later(max(600, MUTATIONS), exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


def whole(name, weighted=True):
    random = Random(name)
    ids = random.sample(AWKWARD, 8) if name in ANY_IDS else range(1, 9)
    return WRITERS[name](random_graph(random, ids, weighted=weighted))


def damaged(data, times):
    random = Random(0)
    for _ in range(times):
        place = random.randrange(len(data))
        flipped = data[place] ^ 1 << random.randrange(8)
        byte = random.choice([random.randrange(256), flipped, random.choice(b'\0\xff\n\r\t "#%*,-.09<[e')])
        if random.random() < 0.25:
            yield f"cut at {place}", data[:place]
        else:
            yield f"byte {place} is {byte:#x}", data[:place] + bytes([byte]) + data[place + 1 :]


def read(data, folder, damage="none"):
    """The batches, checked against what staging relies on."""
    try:
        batches = read_bytes(folder, data, strict=False).batches
        for batch in batches:
            for ids in (batch.source, batch.target) if isinstance(batch, Edges) else (batch.vertex,):
                ids.validate(full=True)
                assert ids.type in (pa.int64(), pa.string())
                assert ids.null_count == 0
            if isinstance(batch, Edges) and batch.weight is not None:
                assert all(0 <= weight < np.inf for weight in batch.weight.to_pylist())
    except Exception as error:
        error.add_note(f"damage: {damage}")
        raise
    return batches


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_file_is_read_or_refused_by_name(tmp_path, name):
    for weighted in False, True:
        data = whole(name, weighted)
        assert read(data, tmp_path)
        for damage, mutant in damaged(data, MUTATIONS // 2):
            try:
                read(mutant, tmp_path, damage)
            except InputError as error:
                assert str(tmp_path / "graph") in str(error), damage


@pytest.mark.parametrize(
    "name",
    ["nx.json", "unweighted.txt", "ig.dimacs", "csr.npz", "coo.npz", "dense.npy", "unweighted.npy", "matrix.csv"],
)
def test_damaged_file_of_a_library_is_read_or_refused(tmp_path, name):
    graph = nx.gnm_random_graph(6, 9, 1)
    nx.set_edge_attributes(graph, 2.5, "weight")
    LIBRARY_WRITERS[name][0](graph, str(tmp_path / name))
    data = (tmp_path / name).read_bytes()
    assert read(data, tmp_path)
    for damage, mutant in damaged(data, 2 * MUTATIONS):
        with suppress(InputError):
            read(mutant, tmp_path, damage)


@pytest.mark.parametrize("name", ["csv", "parquet"])
@pytest.mark.parametrize("compression", COMPRESSIONS)
def test_damaged_archive_is_read_or_refused(tmp_path, compression, name):
    data = COMPRESSIONS[compression](whole(name))
    expected = read(data, tmp_path)
    for damage, mutant in damaged(data, MUTATIONS):
        with suppress(InputError):
            found = read(mutant, tmp_path, damage)
            # Arrow writes zstd without a checksum, and a few bytes cannot be told from text.
            if (compression != "zstd" or len(mutant) < len(data)) and len(mutant) > 10:
                assert found == expected, damage


@pytest.mark.parametrize("name", WRITERS)
def test_whole_run_on_a_damaged_file(tmp_path, name):
    for _, mutant in damaged(whole(name), MUTATIONS // 30):
        (tmp_path / "graph").write_bytes(mutant)
        with suppress(InputError):
            assert -0.5 <= modmerge.run(tmp_path / "graph", tmp_path / "result", overwrite=True).modularity <= 1


def test_refusal_is_exit_2_and_leaves_nothing(tmp_path):
    (tmp_path / "graph").write_bytes(COMPRESSIONS["gzip"](whole("graphml"))[:-20])
    done = cli("run", tmp_path / "graph", "-o", tmp_path / "result")
    assert done.returncode == 2
    assert "cut short" in done.stderr
    assert "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == [tmp_path / "graph"]
