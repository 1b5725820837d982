"""A result in the formats of other tools."""

import os
from pathlib import Path

from modmerge.runtime import system
from modmerge.runtime.errors import InputError
from modmerge.runtime.messages import Option
from modmerge.runtime.urls import refuse_url
from modmerge.storage.outputs import open_output, spare_inputs
from modmerge.storage.result import StoredResult, need_dendrogram
from modmerge.using.exporting.linkage import write_csv, write_npy
from modmerge.using.exporting.markup import write_gexf, write_graphml
from modmerge.using.exporting.newick import write_newick
from modmerge.using.exporting.streams import open_tables

_OF_GRAPH = {"graphml": write_graphml, "gexf": write_gexf}
_OF_DENDROGRAM = {"newick": write_newick, "npy": write_npy, "csv": write_csv}
_FORMS = (*_OF_GRAPH, *_OF_DENDROGRAM)
_SUFFIXES = {f".{name}": name for name in _FORMS} | {".nwk": "newick"}


def export(result: StoredResult, output: str | os.PathLike[str], format: str | None = None) -> None:
    refuse_url(output, Option("output"))
    path = Path(output)
    form = format or _SUFFIXES.get(path.suffix.lower())
    if form is None:
        raise InputError(
            f"{path}: the name gives no format; end it in {', '.join(_SUFFIXES)}, or give ", Option("format")
        )
    if form not in _FORMS:
        raise InputError(Option("format"), f" must be one of {', '.join(_FORMS)}, not {form!r}")
    spare_inputs(result, path)
    if form == "csv" and format is None:
        raise InputError(
            f'{path}: for the community of each vertex, run `modmerge sql RESULT "FROM membership" -o '
            f"{system.process.shell_word(str(path))}`; for SciPy's linkage matrix, give ",
            Option("format", "csv"),
        )
    if form in _OF_DENDROGRAM:
        need_dendrogram(result, "Newick" if form == "newick" else "a linkage")
    with open_output(path) as file, open_tables(result) as db:
        if form in _OF_DENDROGRAM:
            _OF_DENDROGRAM[form](db, file)
        else:
            _OF_GRAPH[form](db, file, "directed" if result.manifest.graph.summary.directed else "undirected")
