"""The paper's algorithm on DataFrames: `stages.py` has its lines, and `rounds.py` its loop."""
