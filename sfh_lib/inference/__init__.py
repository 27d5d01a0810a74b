"""The likelihood, its optimiser and samplers, and derived quantities."""
