"""Project every section forward from the model files."""
