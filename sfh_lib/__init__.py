"""Resolved star formation histories from colour-magnitude diagrams."""

from sfh_lib.version import __version__

__all__ = ["__version__"]
