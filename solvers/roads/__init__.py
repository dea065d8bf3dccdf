"""Travel for repair crews: straight lines, roads, or a table of times."""
