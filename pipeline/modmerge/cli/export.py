"""`modmerge export`."""

from typing import Annotated

import typer


def export(
    result: Annotated[str, typer.Argument(metavar="RESULT", help="The folder or s3:// URL that a run wrote.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")],
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="graphml, gexf, newick, or a linkage as npy or csv. Default: by FILE's name, but for csv.",
        ),
    ] = None,
) -> None:
    """Write the graph with its communities, or the dendrogram, for other tools."""
    from modmerge.storage.opening import open_result
    from modmerge.using import exporting

    exporting.export(open_result(result), output, form)
