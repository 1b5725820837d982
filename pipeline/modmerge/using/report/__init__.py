"""One HTML page about a result or a sweep. SQL gathers a bounded amount of data, and the page's own script draws it.

gathering.py   the data of one result, from the other modules, each of which says what it adds
document.py    the data and the files of `page/` as one document
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from modmerge.runtime.flags import as_flags
from modmerge.runtime.messages import Option
from modmerge.runtime.progress import Reporter
from modmerge.runtime.urls import refuse_url
from modmerge.storage.manifest import is_ours
from modmerge.storage.opening import open_result
from modmerge.storage.outputs import open_output, spare_inputs
from modmerge.storage.result import StoredResult
from modmerge.using.chance import chance_of
from modmerge.using.comparing.steadiness import FLAWS, where_to_extend
from modmerge.using.comparing.sweeps import read_sweep, sweep_table
from modmerge.using.report.document import Caller, document
from modmerge.using.report.gathering import gather
from modmerge.using.report.given import Given
from modmerge.using.report.limits import Room
from modmerge.using.views import query_scratch

__all__ = ["Given", "report_page", "write_report", "write_sweep_report"]


def write_report(
    result: StoredResult, output: str | os.PathLike[str], given: Given, caller: Caller, reporter: Reporter
) -> None:
    refuse_url(output, Option("output"))
    spare_inputs(result, Path(output))
    page = report_page(result, given.opened(Path(output)), caller, reporter)
    with open_output(Path(output)) as file:
        file.write(page)


def report_page(result: StoredResult, given: Given, caller: Caller, reporter: Reporter) -> bytes:
    return document({"caller": caller, "sweep": None, "results": [gather(result, given, Room(), reporter)]})


def write_sweep_report(folder: Path, output: str | os.PathLike[str], given: Given, reporter: Reporter) -> None:
    """The results share the room of one page. One whose folder is gone keeps only its row."""
    refuse_url(output, Option("output"))
    table, given = read_sweep(folder), given.opened(Path(output))
    results = {name: open_result(folder / name) for name in table["result"].to_pylist() if is_ours(folder / name)}
    if not results:
        open_result(folder / table["result"][0].as_py())  # which says what is missing
    for result in results.values():
        spare_inputs(result, Path(output))
    if "ruled_out" not in table.column_names:  # an earlier release's advice may be a trivial result
        with query_scratch() as scratch:
            table = sweep_table([*results.values()], [chance_of(own, scratch) for own in results.values()], scratch)
    with TemporaryDirectory(prefix="modmerge-labels-") as copies:
        given, room = given.repeatable(Path(copies)), Room(len(results))
        gathered = [
            {"folder": name} | gather(result, given, room, Reporter() if at else reporter)
            for at, (name, result) in enumerate(results.items())
        ]
    advice = where_to_extend(table)
    sweep = {"rows": table.to_pylist(), "flaws": FLAWS, "advice": advice and as_flags(advice)}
    with open_output(Path(output)) as file:
        file.write(document({"caller": "shell", "sweep": sweep, "results": gathered}))
