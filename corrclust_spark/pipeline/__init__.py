"""The steps of each command, in order, for any engine."""
