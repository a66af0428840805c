"""Measures how good a clustering is: its cost, its agreement with the truth, a lower bound."""
