"""A file in any format as an input: of edges, of vertices, or of any columns."""
