"""Sparse polynomial chaos on plain arrays. Nothing here knows about batteries."""
