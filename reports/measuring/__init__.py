"""The one way to measure anything: targets, tallies and the results format."""
