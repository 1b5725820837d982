"""One module a suite. Its `run` measures, and returns blocks of Markdown."""

from collections.abc import Callable

from bench.suites import capped, explore, fastgreedy, formats, peers, quality, refine, shapes, spark, startup
from bench.workbench import Workbench

SUITES: dict[str, Callable[[Workbench], list[str]]] = {
    "fastgreedy": fastgreedy.run,
    "peers": peers.run,
    "shapes": shapes.run,
    "startup": startup.run,
    "capped": capped.run,
    "formats": formats.run,
    "explore": explore.run,
    "refine": refine.run,
    "quality": quality.run,
    "spark": spark.run,
}
