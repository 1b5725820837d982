"""Staging turns raw rows into a staged graph: numbered vertices, and one sorted row for each edge."""
