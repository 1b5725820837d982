"""A user's own SQL, and the formats that an answer is written in."""
