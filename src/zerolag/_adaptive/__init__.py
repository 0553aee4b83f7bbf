"""A zero-phase low-pass whose cutoff follows the signal."""
