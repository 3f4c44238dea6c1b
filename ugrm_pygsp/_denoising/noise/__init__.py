"""Remove white noise from a complete record."""
