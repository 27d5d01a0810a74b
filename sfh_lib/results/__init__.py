"""A finished fit, its files and its exports."""
