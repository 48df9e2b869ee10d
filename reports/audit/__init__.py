"""`pvbench audit` and `pvbench vectors`: any implementation, against the truth."""
