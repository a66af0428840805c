"""Graphs as NumPy arrays: what Spark's Python tasks and the stream engine have in common."""
