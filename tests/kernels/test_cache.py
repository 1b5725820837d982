"""`modmerge compile` builds every kernel, a cache serves without being writable, and a damaged one heals."""

import os
import subprocess
import sys
from pathlib import Path

import modmerge_kernels
from modmerge_kernels.common.native.caching import cache_folder
from running import cli

JOBS = """
import sys, modmerge
from modmerge_kernels.common import compiling
from modmerge_kernels.common.native import caching
caching._is_writable = lambda folder: False  # root may write anywhere
modmerge.generate("social", "g.csv", vertices=20_000)
with compiling.on_compiling(lambda: print("compiled")):
    first = modmerge.run("g.csv", refine=True, depth=2, largest_component=True)
    modmerge.run("g.csv", dendrogram=False, communities=200, split_above=100)
    modmerge.run([(1, 2, 2.0**50), (2, 3, 0.1)], refine=True, previous=first, force=True)
"""
ONE_KERNEL = """
import numpy
from modmerge_kernels.common.compiling import on_compiling
from modmerge_kernels.describing.partition import count_members
with on_compiling(lambda: print("compiled", end=" ")):
    count_members(numpy.array([1, 1]), sizes := numpy.zeros(2, int))
print(sizes.tolist())
"""


def python(code, cache, **options):
    environment = os.environ | {"MODMERGE_CACHE_DIR": str(cache)}
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True, **options
    ).stdout


def test_after_compile_no_run_compiles(tmp_path):
    done = cli("compile")
    assert (done.returncode, str(cache_folder()) in done.stdout) == (0, True), done.stderr
    sources = [path.read_text() for path in Path(modmerge_kernels.__file__).parent.rglob("*.py")]
    kernels = {part.partition("(")[0] for source in sources for part in source.split("@kernel\ndef ")[1:]}
    assert kernels <= {path.name.partition("-")[0].rpartition(".")[2] for path in cache_folder().iterdir()}
    assert python(JOBS, cache_folder().parent, cwd=tmp_path) == ""


def test_a_damaged_cache_heals(tmp_path):
    assert [python(ONE_KERNEL, tmp_path) for _ in range(2)] == ["compiled [0, 2]\n", "[0, 2]\n"]
    (file,) = tmp_path.glob("*/*")
    file.write_bytes(file.read_bytes()[:-9])
    assert [python(ONE_KERNEL, tmp_path) for _ in range(2)] == ["compiled [0, 2]\n", "[0, 2]\n"]
