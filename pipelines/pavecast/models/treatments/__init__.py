"""What each kind of work does to a measure, learned from the work that a network has had."""
