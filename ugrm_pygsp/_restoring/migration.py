"""Convert the parts of a `GapFiller` of format 1, as they are read."""

from __future__ import annotations

from typing import Any

_KINDS = {
    "calibration": "intervals",
    "scores": "linear predictor",
    "stage": "ensemble",
    "verdict": "stack",
}
_FIELDS = _KINDS | {"stages": "ensembles", "leader": "best_model", "leeway": "margin"}


def from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    if kind := data.get("__kind__"):
        data = {_FIELDS.get(name, name): value for name, value in data.items()}
        data["__kind__"] = _KINDS.get(kind, kind)
    return data
