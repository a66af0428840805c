"""Chooses the pairs to ask about, and fits the model to the answers."""
