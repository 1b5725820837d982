"""Delta and Iceberg tables, each read at one version through its own library."""
