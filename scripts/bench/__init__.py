"""The parts of scripts/benchmark.py.

Only `children` may import large libraries or hold a graph: Linux counts a parent's memory in its child's peak.
"""
