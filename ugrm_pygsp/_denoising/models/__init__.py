"""Models of the signal: its spectrum on the graph, its travel in time, its periods and spread."""
