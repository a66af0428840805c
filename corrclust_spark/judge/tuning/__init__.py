"""Chooses the threshold, the resolution and whether to weigh, from labelled entities."""
