"""Algorithms on NumPy arrays, which the stream engine and Spark's Python tasks both run."""
