"""Messages as the rows of a table."""
