"""Text: its encoding, and the dialects of delimited text."""
