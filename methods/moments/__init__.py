"""Ways to compute a mean and a standard deviation, and the t statistic built on the best."""
