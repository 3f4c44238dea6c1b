"""Ablation of the kernels of `ug.learning`: the error without each, relative to that with all.

Give it more networks as .npz files of `edges`, `weights` and `signal`; integers are classes. It
also runs on plain graphs with smooth values, and on a large sparse graph with hubs.
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from learning import is_classes, networks, ours, with_hubs
from scipy import linalg, sparse
from tables import header, row

from ugrm_pygsp.learning import _canonical as canonical

#: The kernels that are left out together, by substrings of their names.
GROUPS = {
    "smooth: near": ["smooth: near"],
    "smooth: far": ["smooth: far"],
    "smooth: slopes": ["smooth: slopes"],
    "smooth: across": ["across"],
    "sigma^4": ["sigma^4"],
    "alike: cosine": ["alike: cosine"],
    "alike: radial": ["alike: radial", "neighbours: radial"],
    "shared neighbours: cosine": ["shared neighbours: cosine"],
    "degrees: radial": ["degrees: radial"],
    "role: linear": ["role: linear"],
    "role: radial": ["role: radial"],
    "leading modes": ["leading modes"],
    "All of the SVD": ["sigma^", "leading modes"],
}
#: The fractions of known vertices, where they differ from those of the real networks.
KNOWN_FRACTIONS = {"path": (0.02, 0.1), "grid": (0.02, 0.1), "hubs": (0.2,)}


def plain_graphs():
    rng, path = np.random.default_rng(0), np.eye(20, k=1)
    grid = np.kron(np.eye(20), path) + np.kron(path, np.eye(20))
    for name, W in {"path": np.eye(600, k=1), "grid": grid}.items():
        eigenvalues, modes = linalg.eigh(np.diag((W + W.T).sum(axis=1)) - W - W.T)
        yield (
            name,
            sparse.csr_array(W),
            modes[:, 1:] @ (rng.normal(size=len(W) - 1) / eigenvalues[1:]),
        )


def errors(cases, seed):
    """Return the mean errors plus 0.02, so that a single vertex cannot dominate a ratio."""
    found = {}
    for name, W, y in cases:
        for share in KNOWN_FRACTIONS.get(name, (0.2, 0.6)):
            rng, splits = np.random.default_rng(seed), []
            for _ in range(8 if len(y) < 700 else 2):
                known = rng.permutation(len(y)) < share * len(y)
                misses = (ours(W, y, known) - y)[~known]
                rms = np.mean(misses**2) ** 0.5 / y.std()
                splits.append(np.mean(misses != 0) if is_classes(y) else rms)
            found[name, share] = np.mean(splits) + 0.02
    return found


def without(parts):
    """Return a context in which the kernels whose names contain any of `parts` are left out."""

    def remaining(*args, original=canonical.graph_kernels):
        return [spec for spec in original(*args) if not any(x in spec.name for x in parts)]

    return mock.patch.object(canonical, "graph_kernels", remaining)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = [
        *networks(arguments.files),
        *plain_graphs(),
        ("hubs", *with_hubs(8000, np.random.default_rng(0))),
    ]
    with_all = errors(cases, arguments.seed)
    header("Left out", "Mean ratio", "Worst ratio", "Worst network", "Ratio on the fly")
    for label, parts in GROUPS.items():
        with without(parts):
            ratios = {cell: x / with_all[cell] for cell, x in errors(cases, arguments.seed).items()}
        worst, mean = max(ratios, key=ratios.get), np.exp(np.mean(np.log([*ratios.values()])))
        fly = np.sqrt(ratios["fly", 0.2] * ratios["fly", 0.6])
        row(label, f"{mean:.3f}", f"{ratios[worst]:.2f}", worst[0], f"{fly:.2f}")
