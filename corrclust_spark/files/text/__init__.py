"""Works out how a text file is written, from its first lines."""
