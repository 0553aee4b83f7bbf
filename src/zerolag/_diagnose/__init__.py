"""Noticing what the user should be warned of. Lazy values are never computed for it."""
