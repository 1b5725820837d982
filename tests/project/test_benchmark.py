"""The benchmark runs and compares like with like. No time is checked."""

import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts"

# Two triangles and a bridge, with a repeat, a swapped repeat and a loop.
ROWS = [(10, 20), (20, 30), (30, 10), (30, 40), (40, 50), (50, 60), (60, 40), (10, 20), (20, 10), (60, 60)]
TRIANGLES_Q = (3 + 4) / 8 - (7**2 + 9**2) / 16**2

pytestmark = pytest.mark.extra("bench", "networkit")


def script(name, *arguments):
    return subprocess.run([sys.executable, SCRIPTS / name, *arguments], capture_output=True, text=True)


@pytest.fixture
def triangles(tmp_path):
    path = tmp_path / "triangles.csv.gz"
    path.write_bytes(gzip.compress(("# a comment\n" + "".join(f"{a}\t{b}\n" for a, b in ROWS)).encode()))
    return path


@pytest.mark.parametrize("method", ["fastgreedy", "leiden", "plm", "libreville"])
def test_a_peer_does_the_whole_job(tmp_path, triangles, method):
    done = script("bench/children/peer.py", method, triangles, tmp_path / "membership.parquet")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert (report["vertices"], report["edges"]) == (6, 8)
    assert report["modularity"] == pytest.approx(TRIANGLES_Q)
    groups = pq.read_table(tmp_path / "membership.parquet").group_by("community").aggregate([("vertex", "list")])
    assert sorted(map(sorted, groups["vertex_list"].to_pylist())) == [[10, 20, 30], [40, 50, 60]]


@pytest.mark.parametrize("method", ["fastgreedy", "leiden", "plm", "libreville"])
def test_a_peer_adds_up_the_weights(tmp_path, method):
    source, target = ([f"v{end}" for end in column] for column in zip(*ROWS, strict=True))
    pq.write_table(pa.table({"a": source, "b": target, "w": [0.5] * len(ROWS)}), edges := tmp_path / "edges.parquet")
    done = script("bench/children/peer.py", method, edges, tmp_path / "membership.parquet", "--weighted")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["modularity"] == pytest.approx((5 + 4) / 10 - (11**2 + 9**2) / 20**2)


def test_a_peer_scores_cpm_by_our_formula(tmp_path, triangles):
    done = script("bench/children/peer.py", "leiden-cpm", triangles, tmp_path / "membership.parquet")
    assert json.loads(done.stdout)["modularity"] == pytest.approx((8 - 0.01 * 15) / 8)


def test_every_suite_runs(tmp_path, triangles):
    # Spark is slow to start, and has tests of its own. The others need more than this checkout.
    suites = {path.stem for path in (SCRIPTS / "bench" / "suites").glob("[a-z]*.py")} - {
        "spark",
        "dense",
        "distributed",
        "short",
        "release",
    }
    flags = "--scale", "0.001", "--repeats", "1", "--only", ",".join(sorted(suites, key=lambda name: name != "peers"))
    done = script("benchmark.py", triangles, "--folder", tmp_path / "graphs", *flags)
    assert done.returncode == 0, done.stderr
    assert set(re.findall(r"^## (\w+)", done.stdout, re.MULTILINE)) == suites
    rows = [line.strip("| ").split(" | ") for line in done.stdout.splitlines() if line.startswith("|")]
    assert [row[-1] for row in rows if row[0] == triangles.name][:6] == [f"{TRIANGLES_Q:.4f}"] * 6
    assert [(row[1], row[-1]) for row in rows if row[0] == "karate"] == [("78", "0.3807")]
    assert all(path.is_file() for path in (tmp_path / "graphs").iterdir()), "no scratch folder is left"


def test_tools_that_read_different_graphs_are_not_compared(tmp_path):
    # The peers take this first edge for a header.
    edges = tmp_path / "words.csv"
    edges.write_text("ash,elm\nelm,oak\noak,ash\n")
    done = script("benchmark.py", edges, "--folder", tmp_path, "--only", "peers", "--scale", "0.001")
    assert done.returncode == 1
    assert re.search("modmerge .* read 3 vertices and 3 edges; .* read 3 vertices and 2 edges", done.stderr)


def test_a_peak_is_that_of_the_child_and_not_of_the_benchmark():
    program = """
from bench.process import run_python
held = b"x" * 300_000_000
print(*(run_python("-c", f"b'x' * {size}").peak_bytes for size in (0, 100_000_000)))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=SCRIPTS, capture_output=True, text=True, check=True)
    idle, busy = map(int, done.stdout.split())
    assert idle < 100_000_000 < busy < 300_000_000


def test_an_unknown_suite_is_refused():
    done = script("benchmark.py", "--only", "peers,speed")
    assert done.returncode == 2
    assert "no suite 'speed'" in done.stderr
