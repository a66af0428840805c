"""Lower bounds on the optimum of one graph in memory."""
