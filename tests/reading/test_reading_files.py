import bz2
import gzip
import hashlib
import io
import json
import lzma
import os
import subprocess
import sys
import threading
import zipfile
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading_tools import read, read_bytes

from modmerge.options.declarations import Options
from modmerge.reading.inputs import find_inputs
from modmerge.reading.meaning import typed
from modmerge.reading.questions import Unanswered
from modmerge.runtime.errors import InputError
from modmerge.storage.description import describe

TEXT = b"1,2\n2,3\n"
ROWS = [(1, 2), (2, 3)]


def zipped(data, names=("edges.csv", "__MACOSX/._edges.csv")):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def as_parquet(**columns):
    packed = io.BytesIO()
    pq.write_table(pa.table(columns), packed)
    return packed.getvalue()


PACKERS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("kind", PACKERS)
@pytest.mark.parametrize("data", [TEXT, as_parquet(a=[1, 2], b=[2, 3])], ids=["text", "parquet"])
def test_compression_is_found_by_content(tmp_path, kind, data):
    result = read_bytes(tmp_path, PACKERS[kind](data))
    assert (result.rows, result.records[0]["compression"]) == (ROWS, kind)


@pytest.mark.parametrize("kind", ["gzip", "bz2", "xz", "zstd"])
def test_several_members_are_all_read_or_refused(tmp_path, kind):
    member = PACKERS[kind](TEXT)
    assert read_bytes(tmp_path, member * 2).rows == ROWS * 2
    for second in (member[:-3], b"?" + member[1:]):
        with pytest.raises(InputError, match="cut short or corrupt"):
            read_bytes(tmp_path, member + second)


@pytest.mark.parametrize("kind", [*PACKERS, "parquet"])
def test_damage_never_gives_a_traceback(tmp_path, kind):
    data = as_parquet(a=["x", "y"], b=[2, 3], weight=[1.0, 2.0]) if kind == "parquet" else PACKERS[kind](TEXT)
    for place in range(10, len(data), 1 + len(data) // 300):
        with pytest.raises(InputError):
            read_bytes(tmp_path, data[:place])
        try:
            rows = read_bytes(tmp_path, data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]).rows
        except InputError:
            continue
        # These two carry no checksum here.
        assert kind in ("zstd", "parquet") or rows == ROWS


def test_a_zip_of_two_files_is_refused(tmp_path):
    with pytest.raises(Unanswered) as caught:
        read_bytes(tmp_path, zipped(TEXT, ["a.csv", "b.csv"]))
    assert [answer.options for answer in caught.value.questions[0].answers] == [
        {"member": "a.csv"},
        {"member": "b.csv"},
    ]


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (pa.array([-1, 2], pa.int8()), [-1, 2]),
        (pa.array([1, 2**64 - 1], pa.uint64()), ["1", str(2**64 - 1)]),
        (pa.array(["-1", "0"], pa.large_string()), [-1, 0]),
        (pa.array(["01", " 2"]), ["01", " 2"]),
        (pa.array(["é", "b"]).dictionary_encode(), ["é", "b"]),
        (pa.array([b"a", b"b"]), ["a", "b"]),
        (pa.array([1.0, 2.0**53 - 1]), [1, 2**53 - 1]),
        (pa.array([Decimal(1), Decimal(20)]), [1, 20]),
    ],
)
def test_parquet_ids(tmp_path, ids, expected):
    assert [row[0] for row in read_bytes(tmp_path, as_parquet(a=ids, b=[5, 6]), missing="").rows] == expected


@pytest.mark.parametrize(
    ("weights", "expected"),
    [(pa.array([0.1], pa.float32()), 0.1), ([Decimal("0.3")], 0.3), ([2**60 + 1], 2.0**60), (["2.5"], 2.5)],
)
def test_parquet_weights(tmp_path, weights, expected):
    assert read_bytes(tmp_path, as_parquet(Weight=weights, to=[2], FROM=[1])).rows == [(1, 2, expected)]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"a": [1, 2, None]}, "row 3: the source is missing"),
        ({"a": ["x", "y", ""]}, "row 3: the source is missing"),
        ({"a": [1, 2, 2.5]}, "row 3: the source 2.5"),
        ({"a": [1, 2, 2.0**53]}, "row 3: .* below 2\\^53"),
        ({"a": pa.array([1, 2, 2**24], pa.float32())}, "row 3: .* below 2\\^24"),
        ({"a": [b"a", b"b", b"\xff"]}, "row 3: .* not UTF-8"),
        ({"a": [[1], [2], [3]]}, "has type list"),
        ({"weight": [1, 2, None]}, "row 3: the weight is missing"),
        ({"weight": [1, 2, -3]}, "row 3: the weight '-3' is negative"),
    ],
)
def test_parquet_refusals(tmp_path, monkeypatch, columns, words):
    monkeypatch.setattr(typed, "BATCH_ROWS", 2)
    with pytest.raises(InputError, match=words):
        read_bytes(tmp_path, as_parquet(**{"a": [1, 2, 3], "b": [4, 5, 6]} | columns))


def test_long_ids_make_short_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(typed, "BATCH_BYTES", 50_000)
    batches = read_bytes(tmp_path, as_parquet(a=["x" * 1000] * 500, b=["y"] * 500)).batches
    assert max(batch.source.nbytes for batch in batches) <= 50_000


def test_many_files_have_a_record_each_and_share_a_notice(tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    for path in paths:
        path.write_text("1,2,1700000000\n")
    result = read(paths)
    assert len(result.notices) == 1
    assert json.loads(json.dumps(result.records[1])) == {
        "path": str(paths[1]),
        "format": "text",
        "source": "1",
        "target": "2",
        "weight": None,
        "rows": 1,
        "delimiter": ",",
        "encoding": "utf-8",
        "header": False,
        "compression": None,
    }
    assert describe(result.records[1]) == f"{paths[1]}: comma-separated text, 1 row, columns 1 and 2, no weights"


def test_weighted_and_unweighted_files_do_not_mix(tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    paths[0].write_text("1,2\n")
    paths[1].write_text("src,dst,weight\n2,3,5\n")
    with pytest.raises(InputError, match=r"b has weights and .*a has none"):
        read(paths, assume="no-vertex-tables")
    assert read(paths, unweighted=True, assume="no-vertex-tables").rows == ROWS


def test_inputs_that_cannot_be_read(tmp_path):
    (tmp_path / "empty").touch()
    cases = [(tmp_path / "no", "no such file"), (tmp_path / "empty", "no edges"), ([], "no input"), (7, "not int")]
    for edges, words in cases:
        with pytest.raises(InputError, match=words):
            find_inputs(edges, Options())


def test_the_digest_is_that_of_the_file(tmp_path):
    (tmp_path / "a").write_bytes(TEXT)
    assert find_inputs(tmp_path / "a", Options())[0].digest() == hashlib.sha256(TEXT).hexdigest()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("data", [gzip.compress(TEXT), as_parquet(a=[1, 2], b=[2, 3])], ids=["text", "parquet"])
def test_a_pipe_is_read_once(tmp_path, data):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert find_inputs(pipe, Options())[0].digest() is None
    assert read(pipe).rows == ROWS


def test_reading_does_not_import_pandas(tmp_path):
    (tmp_path / "a").write_text('x;y;weight\n"a";b;2,5\n#c;d;1\n')
    (tmp_path / "b").write_bytes(as_parquet(a=[1.0], b=["x"], weight=[1]))
    script = (
        "import sys, reading_tools; reading_tools.read(sys.argv[1:], strict=False); sys.exit('pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "a", tmp_path / "b"]
    assert subprocess.run(command, cwd=Path(__file__).parent).returncode == 0


def test_long_xz_streams_with_padding(tmp_path):
    member = lzma.compress(TEXT * 20_000)
    assert read_bytes(tmp_path, member + bytes(4) + member + bytes(8)).rows == ROWS * 40_000
