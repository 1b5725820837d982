"""How far a partition can be trusted. Both measures run the one `search` again, on other graphs.

census.py      the degrees and weights of a graph, counted as its rows are built
chance.py      the quality on a graph that has the same degrees and weights, and no communities (rewiring.py)
stability.py   what stays together when a tenth of the edges is left out
"""
