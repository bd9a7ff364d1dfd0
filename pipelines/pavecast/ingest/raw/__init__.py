"""Map the extracts onto the six input tables, accounting for every row."""
