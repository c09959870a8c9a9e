"""The `rfsrc` command."""

from rfsrc.cli.exit_status import main

__all__ = ["main"]
