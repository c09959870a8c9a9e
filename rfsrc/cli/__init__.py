"""The `rfsrc` command."""

from rfsrc.cli.reporting import main

__all__ = ["main"]
