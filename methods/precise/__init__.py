"""`precise`: the p-value, its log and its inverse in double-double arithmetic."""
