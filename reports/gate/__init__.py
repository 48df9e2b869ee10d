"""`pvbench compare`: current results against a stored baseline."""
