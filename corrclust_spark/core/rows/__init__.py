"""How cells become ids, scores and keys, and what happens to a row where they cannot."""
