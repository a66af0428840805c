"""The command line: flags and config become options, and a file for each command."""
