"""One HTML page about a result. SQL gathers a bounded amount of data, and the page's own script draws it."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb

from modmerge.runtime.errors import InputError, ResourceError
from modmerge.runtime.urls import refuse_url
from modmerge.storage.manifest import is_ours
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import open_output, spare_inputs
from modmerge.storage.result import StoredResult
from modmerge.using.labels import load_labels, open_labels
from modmerge.using.report import charts, communities, limits, members
from modmerge.using.report.document import document
from modmerge.using.report.summary import summary
from modmerge.using.sweeps import read_sweep
from modmerge.using.views import open_views


def write_report(
    result: StoredResult, output: str | os.PathLike[str], labels: object, notice: Callable[[str], None] | None = None
) -> None:
    refuse_url(output, "--output")
    spare_inputs(result, Path(output))
    labels = None if labels is None else open_labels(labels, Path(output))
    with open_output(Path(output)) as file, open_views(result) as db:
        try:
            if labels is not None:
                load_labels(db, labels, "given", notice)
            data = _gather(db, result.manifest, labelled=labels is not None)
        except duckdb.OutOfMemoryException as error:
            raise ResourceError(f"the report ran out of memory or disk: {str(error).splitlines()[0]}") from None
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            raise InputError(f"{result.path} cannot be read: {str(error).splitlines()[0]}") from None
        file.write(document(data))


def write_sweep_report(folder: Path, output: str | os.PathLike[str]) -> None:
    refuse_url(output, "--output")
    for name in read_sweep(folder)["result"].to_pylist()[:1]:
        if is_ours(folder / name):
            spare_inputs(open_result(folder / name), Path(output))
    with open_output(Path(output)) as file:
        file.write(document({"rows": read_sweep(folder).to_pylist()}, "sweep"))


def _gather(db: duckdb.DuckDBPyConnection, manifest: dict[str, Any], labelled: bool) -> dict[str, Any]:
    facts = summary(manifest)
    members.define_members(db, facts["refined"], labelled)
    return {
        "summary": facts,
        "limits": {"drawn": limits.DRAWN, "levels": limits.LEVELS, "members": limits.MEMBERS, "name": limits.NAME},
        "labels": members.legend(db) if labelled else None,
        "curve": charts.curve(db, manifest),
        "sizes": charts.sizes(db),
        "dendrogram": charts.dendrogram(db, manifest, labelled),
        "levels": communities.levels(db, facts["depth"], labelled),
    }
