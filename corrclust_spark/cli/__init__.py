"""The command line. It turns flags and config into options, and has a file for each command."""
