"""How error is measured: problems, points, targets, and the table of errors."""
