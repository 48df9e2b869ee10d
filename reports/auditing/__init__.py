"""Auditing any implementation: its targets, the search, the laws and the jumps."""
