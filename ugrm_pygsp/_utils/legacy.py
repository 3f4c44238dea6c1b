"""The names under which releases up to 0.5 stored classes and fields, and their present names."""

from typing import Any

#: Those in lower case are from the formats of `GapFiller` and the vertex models.
RENAMED_CLASSES = {
    # The operator and the solvers
    "Factor": "Factor",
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
    "lesson": "Lesson",
    "network": "Network",
    "process": "Process",
    "scale": "Scale",
    "setting": "Setting",
    "snapshot": "Snapshot",
    "value fit": "ValueFit",
    "values": "Values",
    # Models of a record
    "around": "Around",
    "autoregression": "Autoregression",
    "balance": "Balance",
    "carried": "Carried",
    "curves": "Curves",
    "grouped": "Grouped",
    "kriging": "Kriging",
    "lagged": "Lagged",
    "last cycles": "LastCycles",
    "last day": "LastDay",
    "like days": "LikeDays",
    "lines": "Lines",
    "neighbours": "Neighbours",
    "power": "PowerTransform",
    "regression": "Regression",
    "spectral": "Spectral",
    "surface": "Surface",
    "term": "Term",
    "travel": "Travel",
    "travelling": "Travelling",
    "trend": "Trend",
    "usual": "Usual",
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
    # Bases
    # Links
    "FeatureScores": {"points": "embedding"},
    "LinkGraph": {"attributes": "feature_scores"},
    # Vertex models
    "Lesson": {},
    # Models of a record
    "Around": {"links": "A"},
    "Balance": {"links": "A"},
    "Carried": {"links": "A"},
    "Neighbours": {"links": "A"},
    "Usual": {},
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
