"""Steps on Arrow and NumPy: for the stream engine, and for an update on either engine."""
