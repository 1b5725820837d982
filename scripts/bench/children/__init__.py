"""Programs that the benchmark starts and times. Each runs by its path, and imports nothing from the benchmark."""
