"""Markdown tables of measurements and of ratios."""

from collections.abc import Iterable, Sequence

from bench.jobs import TOOLS, Measurement

AGAINST = ("Measure", "Ratio", "Our lead in Q")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def measurements(results: Iterable[Measurement]) -> str:
    header = ["Graph", "Edges", "Tool", "Method, s", "Whole job, s", "Peak memory, MB", "Q"]
    rows = [
        [
            result.job.graph.name,
            f"{result.edges:,}",
            TOOLS[result.job.tool] + (", one run" if result.job.once else ""),
            f"{result.method_seconds:.3f}",
            f"{result.whole_seconds:.2f}",
            f"{result.peak_bytes / 1e6:,.0f}",
            f"{result.modularity:.4f}",
        ]
        for result in results
    ]
    return table(header, rows)


def against(peer: Measurement, ours: Measurement) -> list[str]:
    """A row under `AGAINST`."""
    measure = f"{ours.job.graph.name}: {TOOLS[peer.job.tool]} / {TOOLS[ours.job.tool]}"
    return [measure, f"{peer.whole_seconds / ours.whole_seconds:.2f}", f"{ours.modularity - peer.modularity:+.5f}"]


def ratios(rows: dict[str, float]) -> str:
    return table(["Measure", "Ratio"], [[measure, f"{ratio:,.2f}"] for measure, ratio in rows.items()])
