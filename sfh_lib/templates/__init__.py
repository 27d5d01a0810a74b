"""Smooth Hess diagrams of simple stellar populations."""
