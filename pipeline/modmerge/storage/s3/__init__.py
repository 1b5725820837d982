"""Object storage. These modules load Arrow's file systems, which is slow, so they are imported on meeting a URL."""
