"""The `cellchaos` command."""

from cellchaos.cli.commands import main

__all__ = ["main"]
