"""Cut each section's history into cycles between resurfacings."""
