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
    "drift": "Drift",
    "ensemble": "Ensemble",
    "filler": "Filler",
    "fitted": "Fitted",
    "grid": "Grid",
    "in time": "InTime",
    "intervals": "ConformalIntervals",
    "linear predictor": "LinearPredictor",
    "on graph": "OnGraph",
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
    "Filler": {},
    "Fitted": {"links": "A"},
    "OnGraph": {"links": "A"},
}


def rename_fields(class_name: str, fields: dict[str, Any]) -> dict[str, Any]:
    renamed = RENAMED_FIELDS.get(class_name, {})
    return {renamed.get(name, name): value for name, value in fields.items()}
