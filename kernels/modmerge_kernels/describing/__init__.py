"""Dendrograms, components and the totals of a partition, for the tables of a result."""
