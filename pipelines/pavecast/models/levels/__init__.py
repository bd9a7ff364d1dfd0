"""The general forecaster of a measure: a blend of unlike candidates, the baseline among them."""
