"""Convert the state of a `GapFiller` in format 1 or 2 to format 3, as it is read.

All names in this file are those of the stored data. `legacy.py` then maps them to the present ones.
"""

from __future__ import annotations

from typing import Any

from scipy import sparse

from .._utils.storage import from_plain
from ..graphs import DirectedGraph
from ..graphs._internal import Contents

# The classes and the fields of format 1, and their names in format 2.
_KINDS = {
    "calibration": "intervals",
    "scores": "linear predictor",
    "stage": "ensemble",
    "verdict": "stack",
}
_FIELDS = _KINDS | {"stages": "ensembles", "leader": "best_model", "leeway": "margin"}


def upgrade_gap_filler(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a `GapFiller` from its state in format 1, 2 or 3."""
    state = {key.replace("_clock", "_grid"): item for key, item in state.items()}
    state.setdefault("features", None)
    version = state.pop("format")

    def migrate(data: dict[str, Any]) -> dict[str, Any]:
        data = _from_format_1(data) if version == 1 else data
        return _from_format_2(data) if version <= 2 else data

    for name in state.keys() & {"stations", "_fitted", "_grid"}:
        state[name] = from_plain(state[name], migrate)
    if isinstance(stations := state["stations"], dict):
        state["stations"] = DirectedGraph._from_contents(Contents(**stations["contents"]))
        if stations.get("metric"):
            state["stations"].metric = stations["metric"]
    return state


def _from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Rename the class and the fields of one stored object."""
    if data.get("__kind__") == "clock":
        return _clock_to_grid(data)
    if kind := data.get("__kind__"):
        data = {_FIELDS.get(name, name): value for name, value in data.items()}
        data["__kind__"] = _KINDS.get(kind, kind)
    return data


def _clock_to_grid(clock: dict[str, Any]) -> dict[str, Any]:
    """Convert a time axis from float seconds, days or months to integer microseconds or months."""
    origin, step, day = clock["origin"], clock["step"], 86400 * 10**6
    scale, origin, step, slack = {
        "second": ("elapsed", round(origin * 1e6), round(step * 1e6), step * 1e3),
        "day": ("local", round((origin + 0.5) * day), round(step) * day, day / 2),
        "month": ("month", round(origin), round(step), 0),
        "number": ("number", origin, int(step) if step % 1 == 0 else step, step * 1e-3),
    }["number" if clock["kind"] == "number" else clock["unit"]]
    grid = {"scale": scale, "origin": origin, "step": step, "slack": slack}
    return grid | {"__kind__": "grid", "kind": clock["kind"], "is_open": clock["is_open"]}


def _from_format_2(data: dict[str, Any]) -> dict[str, Any]:
    """Convert a Gaussian process, which had unnamed kernel weights and one feature matrix."""
    if data.get("__kind__") != "process":
        return data
    network, features = data["network"], data["network"]["features"]
    names = _kernels_of_format_2(network)
    if not (is_factorised := len(names) == len(data["sizes"]) and "smooth: slopes" in names):
        names = [name for name in names if name != "smooth: slopes"]
    if features is not None:
        kind = "words" if isinstance(features, dict) else "numbers"
        features = {"__kind__": "features", kind: features}
    return data | {
        "network": network | {"features": features, "is_factorised": is_factorised},
        "weights": dict(zip(names, data["weights"].T, strict=True)),
        "sizes": dict(zip(names, data["sizes"].tolist(), strict=True)),
    }


def _kernels_of_format_2(network: dict[str, Any]) -> list[str]:
    """The kernels' names in the order of format 2, including the optional "smooth: slopes"."""
    W = sparse.csr_array(network["W"]["parts"], network["W"]["shape"])
    features = network["features"]
    similarities = ["sigma^2", "sigma^4", "cosine", "radial"]
    kinds: dict[str, list[str]] = {}
    if W.nnz:
        kinds["smooth"] = ["near", "far", "slopes"]
        if (W != W.T).nnz:
            kinds |= {"sends alike": similarities, "receives alike": similarities}
        kinds["shared neighbours"] = ["cosine"] if "sends alike" in kinds else similarities
        kinds |= {"degrees": ["linear", "radial"], "role": ["linear", "radial"]}
        kinds["leading modes"] = ["radial"]
    if isinstance(features, dict):
        kinds["features"] = ["words", "near words"]
    elif features is not None:
        count = features.shape[1] if features.shape[1] <= 8 else 1
        kinds["features"] = [*(f"numbers {place}" for place in range(count)), "near numbers"]
    if features is not None and W.nnz:
        kinds["neighbours' features"] = ["words" if isinstance(features, dict) else "numbers"]
    if network["positions"] is not None:
        kinds["position"] = ["0.05", "0.2", "0.8", "3.2"]
    return [f"{kind}: {variant}" for kind, variants in kinds.items() for variant in variants]
