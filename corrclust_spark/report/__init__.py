"""Draws the HTML report of `evaluate`, from the scores and a bounded sample of clusters."""
