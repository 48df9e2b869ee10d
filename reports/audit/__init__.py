"""`pvbench audit`, which tests any implementation against the truth, and `pvbench vectors`.

`run.py` has the steps of an audit in order, and is the place to start reading.
"""
