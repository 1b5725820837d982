"""Who is with whom: the membership at any cut, and in the shapes of other libraries."""
