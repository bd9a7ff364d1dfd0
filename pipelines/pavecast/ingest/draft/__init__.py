"""Draft a mapping for files that fit no built-in layout, marking every guess."""
