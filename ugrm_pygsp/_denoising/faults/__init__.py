"""Find wild readings and odd stations, so that they do not spoil the rest."""
