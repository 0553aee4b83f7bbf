"""Measuring the noise in a recording, and choosing a low-pass cutoff from it."""
