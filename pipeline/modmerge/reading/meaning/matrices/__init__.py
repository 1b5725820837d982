"""A matrix as a graph: its labels, its totals, and whether it mirrors itself."""
