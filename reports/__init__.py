"""Measuring, which returns plain frozen data; then showing, which computes nothing."""
