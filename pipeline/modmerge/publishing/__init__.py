"""Publishing turns a graph, its merge log and a partition into the tables of a result."""
