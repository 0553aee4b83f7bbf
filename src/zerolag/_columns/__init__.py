"""What each column of a table is: its name proposes a kind, and its values decide."""
