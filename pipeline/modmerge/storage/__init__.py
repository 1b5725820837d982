"""What is kept on disk: manifests, Parquet, staged graphs, stored results, and the folders that they are built in."""
