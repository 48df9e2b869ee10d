"""`pvbench explain`, `choose` and `export`: why a result is wrong, and what to use."""
