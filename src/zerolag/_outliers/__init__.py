"""Finding the unsure, lost and misplaced samples of points."""
