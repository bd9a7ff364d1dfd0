"""How rough a road will get."""
