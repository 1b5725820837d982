"""How files are laid out: the format, the sheet, the dialect, the header, and the part that each of several plays."""
