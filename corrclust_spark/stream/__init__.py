"""The paper's streaming algorithm on NumPy and Arrow. Nothing here imports PySpark."""
