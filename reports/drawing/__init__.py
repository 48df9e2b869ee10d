"""The drawing code and the page templates that the reports share."""
