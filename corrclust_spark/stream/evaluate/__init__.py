"""Measures how good a clustering is, on one machine."""
