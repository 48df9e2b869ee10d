"""A folder for each command. In each, measuring returns frozen data and draws nothing."""
