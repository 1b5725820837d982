#!/usr/bin/env python3
"""Time modmerge against igraph and NetworKit, and print the figures as Markdown.

    scripts/setup bench
    .venv/bin/python scripts/benchmark.py [FILE...]

Each tool does the whole job in a fresh process with all cores: read, compact the ids, drop repeats, detect, write
the membership. Tools take turns, so that a slow minute of the machine falls on them alike.
"""

import argparse
import sys
from pathlib import Path

from bench.machine import describe_machine
from bench.process import BenchmarkError
from bench.suites import ON_REQUEST, SUITES
from bench.workbench import Workbench


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    folder = Path(__file__).resolve().parents[1] / "build" / "benchmark"
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE", help="further edge lists, with the ends in columns 1 and 2")
    add(
        "--quality",
        nargs="+",
        default=[],
        type=Path,
        metavar="FILE",
        help="graphs for the suites quality, small and trust",
    )
    usual = ",".join(name for name in SUITES if name not in ON_REQUEST)
    add("--only", default=usual, metavar="SUITE,...", help=f"default: %(default)s; also {', '.join(ON_REQUEST)}")
    add("--release", type=Path, metavar="PYTHON", help="for the suite release: a Python with an earlier modmerge")
    add("--icebug", type=Path, metavar="PYTHON", help="for the suite peers: a Python with icebug, to include it")
    add("--plot", type=Path, metavar="FILE", help="for the suite peers: draw Q against time here")
    add("--tables", type=Path, metavar="FOLDER", help="for the suite tables: see bench/suites/linking.py")
    add("--scanpy", type=Path, metavar="PYTHON", help="for the suite tables: a Python with scanpy, to include it")
    add("--small-machine", type=Path, metavar="SCRIPT", help="for the suite short: see bench/suites/short.py")
    add("--folder", type=Path, default=folder, help="where the generated graphs are kept; default: build/benchmark")
    add("--repeats", type=int, default=3, metavar="N", help="report the median of N runs; default: %(default)s")
    add("--scale", type=float, default=1.0, help="multiply the vertices of every generated graph by this")
    arguments = parser.parse_args()
    arguments.only = arguments.only.split(",")
    for name in arguments.only:
        if name not in SUITES:
            parser.error(f"there is no suite {name!r}; choose from {', '.join(SUITES)}")
    for file in arguments.files + arguments.quality:
        if not file.is_file():
            parser.error(f"{file} is not a file")
    if arguments.repeats < 1 or not arguments.scale > 0:
        parser.error("--repeats and --scale must be above 0")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    bench = Workbench(
        arguments.folder,
        arguments.files,
        arguments.repeats,
        arguments.scale,
        arguments.quality,
        arguments.release,
        arguments.small_machine,
        arguments.icebug,
        arguments.plot,
        arguments.tables,
        arguments.scanpy,
    )
    try:
        print(describe_machine())
        print(f"Times are medians of {bench.repeats}. Peak memory is resident, so it counts mapped files.")
        if bench.scale != 1:
            print(f"Graphs are scaled by {bench.scale:g}.")
        bench.warm_up()
        for name in arguments.only:
            print(f"\n## {name}\n", flush=True)
            print("\n\n".join(SUITES[name](bench)), flush=True)
    except BenchmarkError as error:
        sys.exit(f"benchmark: {error}")


if __name__ == "__main__":
    main()
