"""Ways to compute a mean and a standard deviation, and the t statistic of `pvbench.ttest`.

`algorithms` has the four ways that the report compares. The other modules make up the most accurate
one, and `statistic` is their entry point.
"""
