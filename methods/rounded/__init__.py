"""`rounded`: the double nearest to the true p-value."""
