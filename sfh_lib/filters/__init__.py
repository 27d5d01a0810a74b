"""Filters: their names, zero points, bolometric corrections and extinction."""
