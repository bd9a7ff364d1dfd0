"""Linear referencing: rows located by route and chainage become rows of stable sections."""
