"""From forecasts to a budget: treatments, the programme of works, and its scenarios."""
