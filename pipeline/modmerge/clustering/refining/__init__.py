"""Refinement: Leiden's rounds, put together into a search that starts from the greedy's best cut."""
