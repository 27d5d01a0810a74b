"""Resolved star formation histories from colour-magnitude diagrams."""

__version__ = "0.1.0"
