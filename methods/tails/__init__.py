"""The tail methods, one to a file."""
