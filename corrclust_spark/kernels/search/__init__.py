"""Local search on one graph in memory."""
