"""A history for each region of a field, their sum, and their gradients."""
