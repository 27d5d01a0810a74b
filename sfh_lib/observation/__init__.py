"""Hess binning, masks and noise models."""
