"""The t-tests, from data and from summary statistics."""
