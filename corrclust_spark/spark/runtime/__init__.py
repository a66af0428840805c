"""How a run uses Spark: its stored tables, joins, file systems and failures."""
