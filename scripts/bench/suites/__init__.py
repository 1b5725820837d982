"""One module a suite. Its `run` measures, and returns blocks of Markdown."""

from collections.abc import Callable

from bench.suites import (
    backend,
    capped,
    choosing,
    estimates,
    explore,
    exports,
    fastgreedy,
    formats,
    kills,
    large,
    linking,
    objectives,
    peers,
    quality,
    release,
    shapes,
    short,
    skewed,
    spark,
    splitting,
    startup,
    threads,
    trust,
    updates,
)
from bench.workbench import Workbench

SUITES: dict[str, Callable[[Workbench], list[str]]] = {
    "fastgreedy": fastgreedy.run,
    "peers": peers.run,
    "objectives": objectives.run,
    "exports": exports.run,
    "backend": backend.run,
    "shapes": shapes.run,
    "startup": startup.run,
    "capped": capped.run,
    "formats": formats.run,
    "explore": explore.run,
    "threads": threads.run,
    "skewed": skewed.run,
    "quality": quality.run,
    "trust": trust.run,
    "spark": spark.run,
    "choosing": choosing.run,
    "splitting": splitting.run,
    "updates": updates.run,
    "large": large.run,
    "kills": kills.run,
    "estimates": estimates.run,
    "linking": linking.run,
    "tables": linking.real,
    "billion": large.billion,
    "short": short.run,
    "release": release.run,
}
# These need another program, real data, or much time and disk.
ON_REQUEST = ("tables", "billion", "short", "release")
