"""Local search that improves r-Pivot's clusters. docs/refinement.md describes it."""
