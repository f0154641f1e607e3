"""The truth, which flight never sees."""
