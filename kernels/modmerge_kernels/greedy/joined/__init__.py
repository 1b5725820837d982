"""The rows of joined communities, short and long, and the arena that holds them."""
