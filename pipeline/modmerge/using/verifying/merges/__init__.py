"""The checks of the dendrogram: its shape, its numbers, and that each join was the best."""
