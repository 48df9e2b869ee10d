"""Measurements. Nothing here draws or prints."""
