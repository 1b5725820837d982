"""Why vertices are where they are: one of them, or all."""
