"""`pvbench explain` and `choose`: why a result is wrong, and what to use."""
