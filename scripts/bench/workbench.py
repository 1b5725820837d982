"""What every suite is given: graphs, and a way to measure jobs on them."""

import compileall
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq

import modmerge
import modmerge_kernels
from bench.exports import write_export
from bench.jobs import TOOLS, Graph, Job, Measurement, check_same_graph, run_job, summarize
from bench.process import run_modmerge

FEWEST_VERTICES = 100
# Kinds of ids and of weights.
EXPORT, HASHED, REAL = ("uuid", "cents"), ("hashed", "counts"), ("uuid", "real")


@dataclass(frozen=True)
class Workbench:
    folder: Path
    files: Sequence[Path]
    repeats: int
    scale: float
    quality_files: Sequence[Path] = ()
    release: Path | None = None  # a Python with an earlier release
    small_machine: Path | None = None
    icebug: Path | None = None  # a Python with it, since it cannot be installed beside NetworKit
    plot: Path | None = None
    tables: Path | None = None  # a folder of real tables without edges
    scanpy: Path | None = None  # a Python with it

    def generated(
        self, model: str, vertices: int, degree: int | None = None, dress: tuple[str, str] | None = None
    ) -> Graph:
        """A graph of seed 1 at the benchmark's scale, made on first use."""
        vertices = max(FEWEST_VERTICES, round(vertices * self.scale))
        name, stem, flags = f"{model} {vertices:,}", f"{model}-{vertices}", ["--vertices", str(vertices)]
        if degree is not None:
            name, stem, flags = f"{name}, degree {degree}", f"{stem}-{degree}", [*flags, "--degree", str(degree)]
        if dress is not None:
            name, stem = f"{name}, {dress[0]} ids, {dress[1]}", "-".join([stem, *dress])
        graph = Graph(name, self.folder / f"{stem}.parquet", dress is not None)
        if not graph.path.exists():
            _notice(f"generating {graph.name}")
            with self.scratch() as scratch:
                run_modmerge("generate", model, "-o", plain := scratch / "plain.parquet", *flags)
                plain.rename(graph.path) if dress is None else write_export(plain, *dress, graph.path)
        return graph

    def given(self) -> list[Graph]:
        """A Parquet file is weighted if its third column is named so."""
        weighted = (path.suffix == ".parquet" and pq.read_schema(path).names[2:3] == ["weight"] for path in self.files)
        return [Graph(path.name, path.absolute(), own) for path, own in zip(self.files, weighted, strict=True)]

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder on the disk of the graphs; the system's temporary folder may be in memory."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=self.folder) as name:
            yield Path(name)

    def warm_up(self) -> None:
        """Fill the cache of compiled code, so that no timed run compiles."""
        _notice("warming up")
        run_modmerge("compile")
        for package in (modmerge, modmerge_kernels):  # as pip did for the peers
            compileall.compile_dir(package.__path__[0], quiet=2)

    def measure(self, *jobs: Job) -> list[Measurement]:
        """One summary for each job. The jobs take turns."""
        runs: list[list[Measurement]] = [[] for _ in jobs]
        for _ in range(self.repeats):
            for job, done in zip(jobs, runs, strict=True):
                if job.once and done:
                    continue
                with self.scratch() as scratch:
                    done.append(run_job(job, scratch))
                _notice(f"{job.graph.name}, {TOOLS[job.tool]}: {done[-1].whole_seconds:.2f} s")
                check_same_graph(runs[0][0], done[-1])
        return [summarize(done) for done in runs]


def _notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
