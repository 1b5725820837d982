"""Windows, where an open or mapped file cannot be removed, and holds its folder in place."""
