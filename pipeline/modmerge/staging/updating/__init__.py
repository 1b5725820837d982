"""Tonight's graph from a result's and a change. Both are sorted, so they are merged and not staged again."""
