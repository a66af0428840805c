"""Finds an input's files, detects their dialect, and publishes an output folder."""
