"""Which column of a table serves as what, from its names alone."""
