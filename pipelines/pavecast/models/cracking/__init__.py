"""When asphalt surfaces crack, and how the cracking spreads."""
