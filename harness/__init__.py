"""Measures errors: runs a target at chosen points, and compares its answers with the truth."""
