"""`pvbench report`: every method measured, and the page that shows it."""
