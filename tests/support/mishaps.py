"""A small job that the tests of resuming and publishing can kill, interrupt or starve of disk."""

import atexit
import json
import random
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

import modmerge
from modmerge.storage.manifest import TABLES

KILLED = -9
STAGED, LOGGED = "the graph is staged", "joins are logged"
LOG_WRITE = "modmerge.clustering.merge_log:MergeLog._write"
# A moment in each stage, and what a run that stops there leaves for the next.
MOMENTS = {
    "reading": ({"at": "modmerge.staging.local.numbering:Numbering.add"}, []),
    "numbering": ({"at": "modmerge.staging.local.numbering:order_vertices"}, []),
    "sorting": ({"at": "modmerge.staging.local.staging:write_edges"}, []),
    "sealing the graph": ({"at": "modmerge.staging.graph_source:seal"}, []),
    "staged": ({"at": "modmerge.jobs.drafting:integer_weights"}, [STAGED]),
    "building rows": ({"at": "modmerge.clustering.adjacency:build_csr"}, [STAGED]),
    "joining": ({"at": LOG_WRITE, "nth": 3}, [STAGED, LOGGED]),
    "joined": ({"at": "modmerge.clustering.merge_log:MergeLog.finish"}, [STAGED, LOGGED]),
    "dendrogram": ({"at": "modmerge.jobs.drafting:write_dendrogram"}, [STAGED, LOGGED]),
    "membership": ({"at": "modmerge.jobs.drafting:write_membership"}, [STAGED, LOGGED]),
    "community edges": ({"at": "modmerge.jobs.drafting:write_community_edges"}, [STAGED, LOGGED]),
    "sealing the result": ({"at": "modmerge.jobs.running:seal"}, [STAGED, LOGGED]),
}


@cache
def _driver():
    script = Path(__file__).with_name("mishap_driver.py")
    process = subprocess.Popen([sys.executable, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(process.communicate)
    return process


def command(arguments, **mishap):
    """The exit code and all that the command said. `mishap_driver.arm` takes the mishap."""
    print(json.dumps([list(map(str, arguments)), mishap]), file=_driver().stdin, flush=True)
    code, said = json.loads(_driver().stdout.readline())
    assert "Traceback" not in said, said
    return code, said


def edge_list(seed=0):
    rng = random.Random(seed)
    return "source,target\n" + "".join(f"{rng.randrange(500)},{rng.randrange(500)}\n" for _ in range(1500))


def tables(folder):
    return {table: pq.read_table(folder / f"{table}.parquet") for table in TABLES}


@cache
def undisturbed(seed=0, resolution=1):
    with TemporaryDirectory() as folder:
        Path(folder, "g.csv").write_text(edge_list(seed))
        return tables(
            modmerge.run(
                Path(folder, "g.csv"), Path(folder, "out"), resolution=resolution, refine=False, quiet=True
            ).path
        )


class Job:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.edges, self.out, self.work = folder / "g.csv", folder / "out", folder / "out.modmerge-work"
        self.edges.write_text(edge_list())

    def run(self, *flags, **mishap):
        """The greedy alone, unless the flags name a method."""
        method = [] if {"--refine", "--no-dendrogram"} & set(flags) else ["--no-refine"]
        return command(["run", self.edges, "-o", self.out, *method, *flags], **mishap)

    def finish(self, *flags, seed=0, resolution=1, **mishap):
        code, said = self.run(*flags, "--resolution", resolution, **mishap)
        assert code == 0, said
        assert tables(self.out) == undisturbed(seed, resolution)
        return said

    def run_id(self):
        return modmerge.load(self.out).manifest["run_id"]


def reused(said):
    return [notice for notice in (STAGED, LOGGED) if notice in said]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
