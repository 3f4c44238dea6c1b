"""The graph classes, and the functions that build them."""
