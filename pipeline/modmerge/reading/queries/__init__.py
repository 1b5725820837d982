"""The answer of a DuckDB query as an input."""
