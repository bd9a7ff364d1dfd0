"""One offline page on which to find any road: a map, strip charts and a table."""
