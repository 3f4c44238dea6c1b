"""Time stamps: reading them, ordering them, and placing them on a grid of steps."""
