"""The `mendp` command. Each subcommand is one thin module, which imports what is heavy only when run."""

from .app import main

__all__ = ["main"]
