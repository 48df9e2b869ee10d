"""Defines the format of stored results, and reads and writes the files that hold them."""
