"""The Spark engine: r-Pivot, refinement and evaluation as DataFrame stages."""
