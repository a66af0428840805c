"""Keeps cluster ids steady from run to run."""
