"""A query may hold a salt or a key, so only its digest is stored."""

import hashlib
import re


def query_digest(query: str) -> str:
    """A digest is its own. Manifests before 0.3.0 hold the text."""
    if re.fullmatch("sha256:[0-9a-f]{64}", query):
        return query
    return "sha256:" + hashlib.sha256(query.strip().encode(errors="surrogatepass")).hexdigest()
