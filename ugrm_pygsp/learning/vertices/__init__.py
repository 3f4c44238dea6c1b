"""Predict the classes or values of vertices, by a Gaussian process with a sum of graph kernels.

`ugrm_pygsp.learning` exports its public names: `classify`, `regress`, `VertexClassifier`,
`VertexRegressor`, `Classification` and `Regression`. Start reading at `_gaussian_process.py`.
"""
