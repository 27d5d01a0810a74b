"""Run settings, the staged pipeline and its results."""
