"""Slab cracking in jointed concrete, and punchouts in continuous concrete."""
