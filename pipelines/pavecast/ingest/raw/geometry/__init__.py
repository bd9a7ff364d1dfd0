"""Geometry: from cells to longitude and latitude, and on to sections, lengths and sites."""
