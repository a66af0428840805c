"""Reads and checks the user's tables on Spark."""
