"""The backend of NetworkX. NetworkX imports this module whenever it starts, so it must import nothing."""

_BY_REFINEMENT = "Runs the Leiden of modmerge. `max_level` is declined."
FUNCTIONS = {
    "greedy_modularity_communities": "Ties may fall in another order. Directed graphs are declined.",
    "leiden_communities": _BY_REFINEMENT + " `theta` is not used.",
    "louvain_communities": _BY_REFINEMENT + " `threshold` is not used.",
}


def get_info() -> dict[str, object]:
    return {
        "backend_name": "modmerge",
        "project": "modmerge",
        "package": "modmerge",
        "short_summary": "Exact greedy modularity and Leiden, compiled and repeatable.",
        "functions": {name: {"additional_docs": text} for name, text in FUNCTIONS.items()},
    }
