"""Routes built in one pass."""
