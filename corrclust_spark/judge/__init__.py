"""Judges and tunes clusterings for both engines, which feed it counts and a few rows."""
