"""`update`: what it is asked, and how it is applied."""
