"""Writes a result from Spark, to a folder or to a table of the catalog."""
