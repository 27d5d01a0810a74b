"""Readers of isochrone files, one for each family of stellar models."""
