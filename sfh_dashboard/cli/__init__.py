"""The `sfh` command line."""

from sfh_dashboard.cli.entry import main

__all__ = ["main"]
