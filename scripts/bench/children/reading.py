"""Print the seconds of reading a file, for modmerge and then igraph. Or of a run, and of settling how it reads."""

import json
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

import igraph

import modmerge
from modmerge.reading.base import Retained
from modmerge.reading.inputs import find_inputs
from modmerge.reading.passes import Pass
from modmerge.reading.settling import decide_and_sample
from modmerge.runtime.memory.budget import choose_budget
from modmerge.spec.input_options import InputOptions
from modmerge.staging import stage


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def against_igraph(path: str) -> list[float]:
    def read(retained: Retained) -> None:
        inputs = find_inputs(path, InputOptions())
        decided = decide_and_sample(inputs, InputOptions(), retained, choose_budget(None, None))
        deque(Pass(inputs, decided.context()).batches(), maxlen=0)

    with tempfile.TemporaryDirectory() as folder, ExitStack() as closing:
        numbers = count()
        ours = seconds(lambda: read(Retained(lambda: Path(folder, str(next(numbers))), closing)))
    return [ours, seconds(lambda: igraph.Graph.Read(path))]


def with_settling(path: str) -> list[float]:
    spent: list[float] = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            started = time.perf_counter()
            try:
                return function(*arguments, **keywords)
            finally:
                spent.append(time.perf_counter() - started)

        return call

    for name in ("decide_and_sample", "check_rows", "take_census"):
        setattr(stage, name, timed(getattr(stage, name)))
    return [seconds(lambda: modmerge.run(path, refine=False, quiet=True)), sum(spent)]


if __name__ == "__main__":
    print(json.dumps({"igraph": against_igraph, "settling": with_settling}[sys.argv[1]](sys.argv[2])))
