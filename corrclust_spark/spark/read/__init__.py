"""From the tables that users bring to checked pairs of ids."""
