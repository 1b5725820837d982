"""Q against time, with one panel for each graph."""

from collections.abc import Sequence
from pathlib import Path

from bench.jobs import OUR_FLAGS, TOOLS, Measurement


def draw(graphs: Sequence[Sequence[Measurement]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5 * len(graphs), 3.6), dpi=110, layout="constrained")
    for axes, results in zip(figure.subplots(1, len(graphs), squeeze=False)[0], graphs, strict=True):
        # The plain greedy is so far below the rest that it would flatten them.
        plain, *others = results
        for result, marker in zip(others, "oPs^Dv", strict=False):
            colour = "#cf4a3c" if result.job.tool in OUR_FLAGS else "#5d6b7b"
            axes.scatter(
                result.whole_seconds, result.modularity, c=colour, marker=marker, s=60, label=TOOLS[result.job.tool]
            )
        axes.set_title(f"{plain.job.graph.name.partition('.')[0]}: {plain.edges:,} edges", fontsize=11)
        axes.set_xlabel(f"whole job, seconds\n(--no-refine: {plain.whole_seconds:.1f} s, Q = {plain.modularity:.3f})")
        axes.set_ylabel("modularity Q")
        axes.margins(0.12)
        axes.set_xlim(left=0)
        axes.grid(alpha=0.25)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=6, fontsize=9, frameon=False)
    figure.savefig(path)
