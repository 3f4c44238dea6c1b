"""Time each method on products of growing size, and draw docs/scaling.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from speed_jobs import random_product
from tables import timed

import ugrm_pygsp as ug

#: (stations, steps) of the products, from 400 vertices to ten million.
SHAPES = [
    (20, 20),
    (40, 25),
    (60, 50),
    (100, 100),
    (300, 100),
    (1000, 100),
    (1000, 1000),
    (10000, 1000),
]


def heat(G, X):
    return ug.filter_signal(G, X, lambda sigma: np.exp(-(sigma**2)), solver="chebyshev")


#: Each method, and the most vertices that it is run on.
METHODS = {
    "joint basis, all modes": (lambda G, X: G.compute_ugrm_svd().transform(X), 3000),
    "joint basis, 40 modes": (lambda G, X: G.compute_ugrm_svd(n_modes=40).transform(X), 10**5),
    "denoise": (ug.denoise, 10**7),
    "separable basis": (lambda G, X: G.compute_ugrm_svd(method="separable").transform(X), 10**6),
    "Chebyshev filter": (heat, 10**7),
}


def seconds(run, shape):
    G, X = random_product(*shape), np.random.default_rng(0).normal(size=shape)
    times = []
    while sum(times) < 0.5:
        times.append(timed(run, G, X)[1])
    return min(times)


if __name__ == "__main__":
    figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    ax.set_prop_cycle(
        color=["#D55E00", "#E69F00", "#CC79A7", "#0072B2", "#009E73"], marker=list("osD^v")
    )
    for name, (run, max_vertices) in METHODS.items():
        shapes = [shape for shape in SHAPES if np.prod(shape) <= max_vertices]
        ax.loglog(np.prod(shapes, axis=1), [seconds(run, shape) for shape in shapes], label=name)
    ax.set(xlabel="vertices (stations x steps)", ylabel="seconds")
    ax.grid(color="0.9")
    ax.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "scaling.png", dpi=100)
