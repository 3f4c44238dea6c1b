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
    if data.get("__kind__") == "clock":
        return _as_grid(data)
    if kind := data.get("__kind__"):
        data = {_FIELDS.get(name, name): value for name, value in data.items()}
        data["__kind__"] = _KINDS.get(kind, kind)
    return data


def _as_grid(clock: dict[str, Any]) -> dict[str, Any]:
    """A clock counted seconds, local dates or months, in floats."""
    origin, step, day = clock["origin"], clock["step"], 86400 * 10**6
    scale, origin, step, slack = {
        "second": ("elapsed", round(origin * 1e6), round(step * 1e6), step * 1e3),
        "day": ("local", round((origin + 0.5) * day), round(step) * day, day / 2),
        "month": ("month", round(origin), round(step), 0),
        "number": ("number", origin, int(step) if step % 1 == 0 else step, step * 1e-3),
    }["number" if clock["kind"] == "number" else clock["unit"]]
    grid = {"scale": scale, "origin": origin, "step": step, "slack": slack}
    return grid | {"__kind__": "grid", "kind": clock["kind"], "is_open": clock["is_open"]}
