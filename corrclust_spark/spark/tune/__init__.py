"""Chooses settings from labelled entities, with the pairs on Spark."""
