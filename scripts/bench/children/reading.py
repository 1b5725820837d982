"""Print the seconds of reading a file, for modmerge and then igraph. Or those of a run and of its doubts."""

import json
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import igraph

import modmerge
from modmerge.reading.base import Context
from modmerge.reading.inputs import find_inputs, read_inputs
from modmerge.reading.meaning.signs import Overlap, Top
from modmerge.runtime.options import Options
from modmerge.staging import stage


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def against_igraph(path: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        numbers = count()
        context = Context(Options(), lambda text: None, lambda: Path(folder, str(next(numbers))))
        ours = seconds(lambda: deque(read_inputs(find_inputs(path, Options()), context, []), maxlen=0))
    return [ours, seconds(lambda: igraph.Graph.Read(path))]


def with_doubts(path: str) -> list[float]:
    spent: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Iterator[Any]]:
        def call(*arguments: Any) -> Iterator[Any]:
            found: list[Any] = []
            spent.append(seconds(lambda: found.extend(function(*arguments) or ())))
            return iter(found)

        return call

    for owner, name in ((Overlap, "add"), (Top, "add"), (stage, "graph_doubts")):
        setattr(owner, name, timed(getattr(owner, name)))
    return [seconds(lambda: modmerge.run(path, quiet=True)), sum(spent)]


if __name__ == "__main__":
    print(json.dumps({"igraph": against_igraph, "doubts": with_doubts}[sys.argv[1]](sys.argv[2])))
