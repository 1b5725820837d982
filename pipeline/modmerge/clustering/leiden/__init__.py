"""Leiden (Traag, Waltman and van Eck, 2019).

algorithm.py   the paper's loop: move the nodes, refine the communities, aggregate the graph
restarts.py    which iterations to run, from where, and for how long, by the `presets`
optimizer.py   runs those, with threads, a checkpoint, pins and limits on sizes
"""
