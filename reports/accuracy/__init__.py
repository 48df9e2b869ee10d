"""`pvbench report`, which measures every method and writes a page of the results."""
