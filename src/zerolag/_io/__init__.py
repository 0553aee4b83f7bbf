"""Lab files to DataFrames and back."""
