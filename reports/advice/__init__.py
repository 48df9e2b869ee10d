"""`pvbench explain` says why a result is wrong, and `pvbench choose` recommends a method."""
