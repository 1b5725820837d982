"""Object storage. Only `urls` is light; the other modules load Arrow's file systems, so import them when needed."""

from modmerge.remote.urls import Url, is_url, refuse_url

__all__ = ["Url", "is_url", "refuse_url"]
