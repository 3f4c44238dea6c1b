"""The thin layer that checks arguments and attaches the numerical layers to graphs."""
