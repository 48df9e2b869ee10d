"""`pvbench.measure` and `pvbench.sweep`, and the `Table` that they return, with its figures."""
