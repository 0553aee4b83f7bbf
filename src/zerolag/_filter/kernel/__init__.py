"""Compiled code, and only that: tiles, sections, ends, bridges. It allocates nothing."""
