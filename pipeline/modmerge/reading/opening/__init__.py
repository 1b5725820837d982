"""Finding files and objects, and opening them as plain bytes."""
