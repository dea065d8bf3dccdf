"""Pictures of results and layouts. They need the `plot` extra."""
