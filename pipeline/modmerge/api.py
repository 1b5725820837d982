"""The functions that mirror the commands."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from modmerge.job import run_job
from modmerge.options import Options
from modmerge.reporters import make_reporter
from modmerge.result import Result


def run(edges: object, output: str | os.PathLike[str] | None = None, **options: Any) -> Result:
    """Find the communities of a graph.

    Args:
        edges: A path, or a list of paths.
        output: The folder to write. Without one, the result lives in a temporary folder for as long as it is in use.
        **options: The flags of `modmerge run`, with `_` for `-`: `resolution=2`, `self_loops="drop"`.
    """
    parsed = Options.parse(options)
    if output is not None:
        return run_job(edges, output, parsed, make_reporter(parsed)).result
    temporary = TemporaryDirectory(prefix="modmerge-")
    try:
        result = run_job(edges, Path(temporary.name, "result"), parsed, make_reporter(parsed)).result
    except BaseException:
        temporary.cleanup()
        raise
    return Result(result.path, result.manifest, keep=temporary)
