"""The HTML report of `evaluate`: a bounded sample from Spark, its figures, and the page."""
