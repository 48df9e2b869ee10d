"""Figures, pages and files made from measurements."""
