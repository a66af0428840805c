"""Reads and checks the user's tables in Arrow batches."""
