"""The experiments of docs/validation.md, one module a section."""
