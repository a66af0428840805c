"""Files and tables: find them, detect their dialect, read them, and publish a result."""
