"""Models of the time until an event: the parametric one, and all that the Cox model shares."""
