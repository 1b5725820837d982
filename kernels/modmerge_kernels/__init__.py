"""The compiled loops of modmerge: arrays in, arrays out. Nothing here is public."""
