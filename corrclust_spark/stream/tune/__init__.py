"""Chooses settings from labelled entities, on one machine."""
