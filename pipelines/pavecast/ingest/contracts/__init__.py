"""Hold the input tables to their contracts."""
