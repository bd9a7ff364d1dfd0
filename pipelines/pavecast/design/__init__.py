"""Beside the pipeline: the summary and the charts of `pavecast design`."""
