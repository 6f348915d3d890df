"""Compiling with numba: vectors of eight numbers, records, and the cache of machine code."""
