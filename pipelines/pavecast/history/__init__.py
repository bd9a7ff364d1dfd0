"""Cycles and their features, today and as they stood at a cut-off."""
