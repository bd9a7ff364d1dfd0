"""What work does to a measure: the condition just after it, and the wear that follows."""
