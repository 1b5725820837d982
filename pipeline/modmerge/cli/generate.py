"""`modmerge generate`."""

from typing import Annotated

import typer
from typer import Option

from modmerge.cli.summary import count
from modmerge.runtime.progress.reporters import printable


def generate(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="planted, social, random, rmat, star, bipartite or grid.")
    ],
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="A .parquet, .csv, .tsv or .txt file; text may end in .gz.")
    ],
    vertices: Annotated[int | None, Option(metavar="N", help="Default: 128 for planted, else 10,000.")] = None,
    degree: Annotated[
        float | None, Option(metavar="NUMBER", help="The mean degree of planted (16), social or random (9).")
    ] = None,
    z_out: Annotated[
        float | None, Option(metavar="NUMBER", help="The part of the degree that leaves the group, in planted (5).")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same graph.")] = 1,
    groups: Annotated[
        str | None, Option(metavar="FILE", help="Where the true groups go. Default: g.groups.csv for g.csv.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Write a seeded test graph, and its true groups if it has any."""
    from modmerge import generators

    made = generators.generate(
        model, output, vertices=vertices, degree=degree, z_out=z_out, seed=seed, groups=groups, overwrite=overwrite
    )
    size = f"{count(made['vertices'], 'vertex', 'vertices')}, {count(made['rows'], 'row')}"
    print(printable(f"Wrote {made['output']}: {model}, {size}"))
    if made["groups"] is not None:
        print(printable(f"Wrote {made['groups']}: the true groups"))
