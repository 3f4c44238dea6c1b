"""Predict missing edges, by logistic regression on scores of vertex pairs.

`ugrm_pygsp.learning` exports its public names: `predict_links` and `Links`. Start reading at
`_fitting.py`.
"""
