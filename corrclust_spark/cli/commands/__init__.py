"""A module for each command, with its `HELP`, `add_flags` and `run`."""
