"""The way to and from NetworkX, and through it to and from files."""
