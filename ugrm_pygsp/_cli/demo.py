"""The main job: denoise a data set with no clean signal, beside the paper's method."""

from __future__ import annotations

import warnings
from pathlib import Path

from .._linalg.operator import CLASSICAL
from .._utils.alerts import TieWarning
from .._utils.checks import check_positive, check_rng
from ..experiments import paper_case
from ..graphs import cartesian_product
from ..metrics import snr
from ..restoring import denoise
from ..tuning import tune
from ..tuning._internal import VARIABLES


def run_demo(dataset: str, noise: float, seed: int, output: Path, progress: bool) -> None:
    from matplotlib.figure import Figure

    from .. import plotting

    output.parent.mkdir(parents=True, exist_ok=True)
    G, clean = paper_case(dataset, n_stations=100, n_steps=120)
    noisy = clean + check_rng(seed).normal(scale=check_positive("--noise", noise), size=G.shape)
    print(f"{dataset}: {G.shape[0]} stations x {G.shape[1]} steps, with added noise of {noise:g}")

    result, bandwidth = denoise(G, noisy), G.N // 10
    best = tune(G, noisy, bandwidth, clean=clean, method="separable", rng=seed, progress=progress)
    if best.interrupted:
        raise KeyboardInterrupt
    free = tune(
        G, noisy, bandwidth, method="separable", rng=seed, progress=progress, vary=VARIABLES
    )
    if free.interrupted:
        raise KeyboardInterrupt
    basis = G.compute_ugrm_svd(best.alpha, best.k, method="separable")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TieWarning)
        limited = basis.bandlimit(noisy, bandwidth)
        weighted = cartesian_product(*G.factors, weights=free.weights)
        basis = weighted.compute_ugrm_svd(free.alpha, free.k, method="separable")
        beyond = basis.bandlimit(noisy, bandwidth, side=free.side)

    time_weight = free.weights[1] if free.weights else 1
    _print_snr("input", snr(noisy, clean))
    print(f"From the noisy readings alone (noise estimated at {result.sigma:.3f}):")
    _print_snr("denoise", snr(result.signal, clean))
    _print_snr("weighted band-limit", snr(beyond, clean))
    print(f"    {bandwidth} modes, with time weighing {time_weight:g}, side={free.side!r}")
    print(f"The paper's band-limit to {bandwidth} modes, tuned on the clean signal:")
    _print_snr(f"tuned ({best.alpha:.5g}, {best.k:g})", snr(limited, clean))
    for trial in best.history[: len(CLASSICAL)]:
        _print_snr(trial.stage, trial.score)

    figure = Figure((11, 6.6), layout="constrained")
    grid = figure.add_gridspec(2, 1)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    limits = (clean.min(), clean.max())
    plotting.plot_denoising(
        G, clean, noisy, result.signal, limits=limits, ax=top.subplots(1, 3), order="graph"
    )
    top.suptitle(f"{dataset}: denoise, from the noisy readings alone")
    landscape, heatmap = bottom.subplots(1, 2, width_ratios=[1.7, 1])
    plotting.plot_tuning(best, ax=landscape)
    plotting.plot_heatmap(G, limited, limits=limits, ax=heatmap, order="graph")
    heatmap.set_title(f"band-limited, {snr(limited, clean):.1f} dB")
    bottom.suptitle("the paper's method, tuned on the clean signal")
    figure.savefig(output, dpi=100)
    print(f"Saved {output}")


def _print_snr(name: str, value: float) -> None:
    print(f"  {name:<20} SNR {value:6.2f} dB")
