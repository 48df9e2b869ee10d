"""Targets, whose errors are measured: a method, a Python function, a command or a library."""
