"""The LP relaxation: solving it, and rounding a solution to a graph for r-Pivot."""
