"""The parts of the general forecaster. All work in wear: a measure's distance from its best."""
