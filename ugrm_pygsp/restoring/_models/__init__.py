"""Statistical models of a multivariate time series on a graph, for imputation and forecasting.

``fit`` returns an immutable model, whose ``predict`` imputes any record of the same stations.
Arrays are stations x time steps, with NaN for missing values. `_filling` cross-validates and
combines the models.
"""
