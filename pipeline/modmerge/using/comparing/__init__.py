"""How far partitions agree: two results, a result and known groups, or the results of a sweep."""
