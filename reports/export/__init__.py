"""`pvbench export`: the `portable` method as source code in other languages."""
