"""Delta and Iceberg tables with no Java, each through its own library."""
