"""The names under which releases up to 0.5 stored classes and fields, and their present names."""

from typing import Any

#: The keys in lower case are the type tags in old pickles of `GapFiller` and the vertex models.
RENAMED_CLASSES = {
    # The operator and the solvers
    "Blocks": "BlockVectors",
    # Bases
    "Turned": "PhaseShiftedBasis",
    # Links
    "Attributes": "FeatureScores",
    "Graph": "LinkGraph",
    # Vertex models
    "axis": "Axis",
    "class fit": "ClassFit",
    "classes": "Classes",
    "column": "Column",
    "features": "Features",
    "lesson": "KernelHyperparameters",
    "network": "CanonicalNetwork",
    "process": "GaussianProcessStack",
    "scale": "TargetTransform",
    "setting": "GraphData",
    "snapshot": "Snapshot",
    "value fit": "ValueFit",
    "values": "Values",
    # Models of a record
    "around": "NeighbourAverage",
    "autoregression": "DenseVAR",
    "balance": "FlowBalance",
    "carried": "TravelWithLevels",
    "curves": "SplineInterpolation",
    "grouped": "Grouped",
    "kriging": "Kriging",
    "lagged": "SeasonalVAR",
    "last cycles": "RecentMedian",
    "last day": "DirectForecast",
    "like days": "KroneckerModel",
    "lines": "LinearInterpolation",
    "neighbours": "NeighbourAnomaly",
    "power": "PowerTransform",
    "regression": "StationRegression",
    "spectral": "SpectralModel",
    "surface": "LaplacianInterpolation",
    "term": "Term",
    "travel": "SparseVAR",
    "travelling": "TravelModel",
    "trend": "Trend",
    "usual": "SeasonalMedian",
    # Gap filling
    "bounds": "Bounds",
    "drift": "LevelShiftModel",
    "ensemble": "Ensemble",
    "filler": "Filler",
    "fitted": "FittedPipeline",
    "grid": "Grid",
    "in time": "TemporalFeaturizer",
    "intervals": "ConformalIntervals",
    "linear predictor": "LinearPredictor",
    "on graph": "SpatialFeaturizer",
    "stack": "Stack",
}

#: By the present name of the class.
RENAMED_FIELDS: dict[str, dict[str, str]] = {
    # The operator and the solvers
    "Factor": {"links": "A"},
    "SplitBasis": {"choice": "rotation"},
    "_PathBasis": {"place": "null_index", "waves": "sine_indices"},
    # Links
    "FeatureScores": {"points": "embedding"},
    "LinkGraph": {"attributes": "feature_scores"},
    # Vertex models
    "CanonicalNetwork": {"twins": "wl_colors", "is_factorised": "uses_lu", "reach": "length_scale"},
    "ClassFit": {"lesson": "hyperparameters"},
    "Column": {"is_declared": "is_categorical"},
    "Features": {"blanks": "missing_variance"},
    "GaussianProcessStack": {
        "shares": "stacking_weights",
        "sizes": "variances",
        "unshrunk": "ml_parameters",
    },
    "KernelHyperparameters": {
        "process": "parameters",
        "reach": "length_scale",
        "leak": "loo_optimism",
        "parts": "contributions",
    },
    "Snapshot": {"setting": "data"},
    "TargetTransform": {"level": "mean", "spread": "std"},
    "ValueFit": {"scale": "transform", "lesson": "hyperparameters"},
    "VertexModel": {"_given": "_train_vertices", "_complete": "_all_folds"},
    # Models of a record
    "NeighbourAverage": {"links": "A"},
    "FlowBalance": {"links": "A"},
    "TravelWithLevels": {"links": "A"},
    "DenseVAR": {"opening": "initial_precision", "choice": "penalty_indices"},
    "Grouped": {"n_own": "n_core"},
    "SeasonalVAR": {"dynamics": "var", "drifts": "heteroscedastic"},
    "RecentMedian": {"usual": "fallback"},
    "KroneckerModel": {
        "spreads": "stds",
        "shares": "loadings",
        "remembered": "history",
        "remembered_steps": "history_steps",
    },
    "NeighbourAnomaly": {"links": "A"},
    "PowerTransform": {"heights": "y_range"},
    "StationRegression": {"lines": "interpolator"},
    "SpectralModel": {"patterns": "modes"},
    "SparseVAR": {
        "blend": "neighbour_weights",
        "sizes": "innovation_std",
        "drift": "volatility",
        "spreads": "stds",
    },
    # Gap filling
    "ConformalIntervals": {
        "log_sizes": "log_scale",
        "most": "max_log_scale",
        "widths": "half_widths",
    },
    "Ensemble": {"describer": "featurizer"},
    "ErrorBars": {"widths": "half_widths"},
    "Filler": {
        "unit": "scale",
        "least": "minimum",
        "heard": "has_observations",
        "is_total": "is_cumulative",
        "known_kinds": "known_gap_types",
        "between_ratio": "subgrid_error_ratio",
    },
    "FittedPipeline": {
        "links": "A",
        "outliers": "outlier_policy",
        "is_given": "is_bound_given",
        "recent": "history_tail",
        "spreads": "scales",
        "drift": "level_shifts",
    },
    "LevelShiftModel": {
        "levels": "means",
        "spreads": "scales",
        "variations": "stds",
        "slopes": "loadings",
        "limits": "thresholds",
    },
    "LinearPredictor": {"ranges": "feature_summary"},
    "SpatialFeaturizer": {"links": "A", "least": "minimum"},
    "Stack": {
        "nearest": "min_distance",
        "snap": "floor_threshold",
        "lift": "bias_correction",
        "reaches": "trust_radii",
    },
    "TemporalFeaturizer": {"changes": "variogram", "ranges": "quantiles"},
}


def rename_fields(class_name: str, fields: dict[str, Any]) -> dict[str, Any]:
    renamed = RENAMED_FIELDS.get(class_name, {})
    return {renamed.get(name, name): value for name, value in fields.items()}
