"""Graphs that the caller holds in Python."""
