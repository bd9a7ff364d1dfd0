"""Find an agency's files and read them, however they were saved, as tables of text."""
