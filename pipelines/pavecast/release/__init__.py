"""Open a release, and predict and forecast from its files."""
