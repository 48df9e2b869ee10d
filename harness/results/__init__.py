"""The results format, and how files are written."""
