"""The stream engine: the paper's streaming algorithm on NumPy and Arrow, with no PySpark."""
