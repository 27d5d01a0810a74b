"""Isochrone grids, interpolation, built-in libraries, filters and extinction."""
