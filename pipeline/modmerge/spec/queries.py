"""A query may hold a salt or a key, so only its digest is stored."""

import hashlib


def query_digest(query: str) -> str:
    return "sha256:" + hashlib.sha256(query.strip().encode(errors="surrogatepass")).hexdigest()
