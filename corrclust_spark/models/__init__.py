"""r-Pivot in the paper's LOCAL and LCA models, in plain Python."""
