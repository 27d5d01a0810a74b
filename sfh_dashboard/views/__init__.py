"""The panels of the dashboard. Each takes a `State`, and can stand alone in a notebook."""
