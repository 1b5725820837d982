"""Seeded test graphs with their true groups."""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from modmerge.generators.files import extension, write_pairs
from modmerge.generators.models import Edges, Vertices, spans
from modmerge.generators.recipe import MODELS_WITH_GROUPS, make_recipe
from modmerge.runtime import system
from modmerge.runtime.errors import BAD_PATH, InputError, ResourceError
from modmerge.runtime.messages import Option
from modmerge.runtime.urls import is_url, refuse_scheme
from modmerge.storage.outputs import spare_stored

__all__ = ["generate"]


def generate(
    model: str,
    output: str | os.PathLike[str],
    *,
    vertices: int | None = None,
    degree: float | None = None,
    z_out: float | None = None,
    seed: int = 1,
    groups: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write a seeded graph as the columns `source` and `target`. Memory grows with the vertices only.

    Ids are shuffled. `social` and `random` keep their repeated pairs and self-loops, as a raw export would. A vertex
    that drew no edge is absent from the edge list, but is counted in `vertices` and listed among the groups.

    Args:
        model: `planted` (four equal groups), `social` (power-law degrees and group sizes), `random`, `star`,
            `bipartite` (20 hubs, each joined to all the rest) or `grid` (the largest square that fits).
        output: A `.parquet`, `.csv`, `.tsv` or `.txt` file; add `.gz` to compress the last three.
        vertices: 128 for `planted` and 10,000 for the others, unless given.
        degree: The mean degree of `planted` (16), `social` or `random` (9).
        z_out: The part of the degree that leaves the group, in `planted` (5).
        seed: The same seed gives the same graph.
        groups: The file for the true groups of `planted` or `social`, as the columns `vertex` and `group`.
            For `graph.csv` the default is `graph.groups.csv`.
        overwrite: Replace files that exist.

    Returns:
        `model`, `vertices`, `rows`, and the paths `output` and `groups` (None for a model without groups).
    """
    recipe = make_recipe(model, vertices, degree, z_out, seed)
    for name in (output, groups):
        refuse_scheme(name, "generate")
        if is_url(name):
            raise InputError("generate writes local files, not URLs")
    edges_path = Path(output)
    groups_path = _groups_path(model, edges_path, groups)
    try:
        for path in filter(None, (edges_path, groups_path)):
            _check_target(path, overwrite)
        graph, ids = recipe.build()
        # Neither file takes its name until both are whole.
        with ExitStack() as stack:
            draft = stack.enter_context(_draft_of(edges_path))
            edges = ((ids[source], ids[target]) for source, target in graph.edges)
            rows = write_pairs(draft, extension(edges_path), ("source", "target"), edges)
            if groups_path is not None and graph.group_starts is not None:
                draft = stack.enter_context(_draft_of(groups_path))
                write_pairs(draft, extension(groups_path), ("vertex", "group"), _members(ids, graph.group_starts))
    except MemoryError as error:
        raise ResourceError(f"out of memory for {recipe.vertices:,} vertices; lower ", Option("vertices")) from error
    except OSError as error:
        kind = InputError if error.errno in BAD_PATH else ResourceError
        raise kind(f"{edges_path}: cannot write the graph: {error}") from error
    return {
        "model": model,
        "vertices": len(ids),
        "rows": rows,
        "output": str(edges_path),
        "groups": None if groups_path is None else str(groups_path),
    }


def _groups_path(model: str, edges_path: Path, groups: str | os.PathLike[str] | None) -> Path | None:
    if model not in MODELS_WITH_GROUPS:
        if groups is not None:
            raise InputError(
                f"a {model} graph has no true groups; ", Option("groups"), f" is for {', '.join(MODELS_WITH_GROUPS)}"
            )
        return None
    if groups is None:
        name, cut = edges_path.name, -len(extension(edges_path))
        return edges_path.with_name(f"{name[:cut]}.groups{name[cut:]}")
    if os.path.realpath(groups) == os.path.realpath(edges_path):
        raise InputError(f"{edges_path}: the edges and the groups need a file each; change ", Option("groups"))
    return Path(groups)


def _check_target(path: Path, overwrite: bool) -> None:
    extension(path)
    spare_stored(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; name a file")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists; use ", Option("overwrite", True), " to replace it")


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which replaces it only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".modmerge-{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        system.files.inherit_access(path, draft)
        system.files.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _members(ids: Vertices, group_starts: Vertices) -> Edges:
    for span in spans(0, len(ids)):
        yield ids[span], group_starts[1:].searchsorted(span, side="right")
