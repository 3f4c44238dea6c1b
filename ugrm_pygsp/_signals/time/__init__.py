"""Parse time stamps, sort them, and fit a regular grid of time steps to them."""
