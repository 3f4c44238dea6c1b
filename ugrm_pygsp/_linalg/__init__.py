"""Linear algebra on plain matrices: the `operator` P, and the `solvers` of SVDs and systems."""
