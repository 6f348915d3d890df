"""Helpers for the rules and scripts: the only package that knows about Snakemake."""
