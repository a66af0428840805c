"""`--update`: the engine scans the large tables, and one machine searches around the change."""
