"""Staging on this machine, with kernels and DuckDB. Start at `staging`."""
