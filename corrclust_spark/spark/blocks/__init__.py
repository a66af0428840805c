"""Feeds kernels on arrays from Spark, in blocks of whole clusters and of bounded size."""
