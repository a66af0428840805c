"""Draws the HTML reports of `evaluate` and `tune`, from figures and a bounded sample."""
