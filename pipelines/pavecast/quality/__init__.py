"""Data-quality monitoring: findings that warn, and summaries to compare across releases."""
