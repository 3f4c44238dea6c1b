"""The demo command: compare `denoise` with the paper's band-limiting on a noisy data set."""

import warnings
from functools import partial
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
    """Add Gaussian noise to a data set, print the SNR of each estimate, and save a figure.

    The oracle search tunes (alpha, k) on the clean signal, as the paper does. The blind search sees
    only the noisy signal, and also varies the factor weights and the side.
    """
    from matplotlib.figure import Figure

    from .. import plotting

    output.parent.mkdir(parents=True, exist_ok=True)
    G, clean = paper_case(dataset, n_stations=100, n_steps=120)
    noisy = clean + check_rng(seed).normal(scale=check_positive("--noise", noise), size=G.shape)
    print(f"{dataset}: {G.shape[0]} stations x {G.shape[1]} steps, with added noise of {noise:g}")

    result, bandwidth = denoise(G, noisy), G.N // 10
    search = partial(tune, G, noisy, bandwidth, method="separable", rng=seed, progress=progress)
    if (oracle := search(clean=clean)).interrupted or (blind := search(vary=VARIABLES)).interrupted:
        raise KeyboardInterrupt
    basis = G.compute_ugrm_svd(oracle.alpha, oracle.k, method="separable")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TieWarning)
        oracle_estimate = basis.bandlimit(noisy, bandwidth)
        weighted = cartesian_product(*G.factors, weights=blind.weights)
        basis = weighted.compute_ugrm_svd(blind.alpha, blind.k, method="separable")
        blind_estimate = basis.bandlimit(noisy, bandwidth, side=blind.side)

    time_weight = blind.weights[1] if blind.weights else 1
    _print_snr("input", snr(noisy, clean))
    print(f"From the noisy readings alone (noise estimated at {result.sigma:.3f}):")
    _print_snr("denoise", snr(result.signal, clean))
    _print_snr("weighted band-limit", snr(blind_estimate, clean))
    print(f"    {bandwidth} modes, with time weight {time_weight:g}, side={blind.side!r}")
    print(f"The paper's band-limit to {bandwidth} modes, tuned on the clean signal:")
    _print_snr(f"tuned ({oracle.alpha:.5g}, {oracle.k:g})", snr(oracle_estimate, clean))
    for trial in oracle.history[: len(CLASSICAL)]:
        _print_snr(trial.stage, trial.score)

    figure = Figure((11, 6.6), layout="constrained")
    grid = figure.add_gridspec(2, 1)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    limits = (clean.min(), clean.max())
    plotting.plot_denoising(
        G, clean, noisy, result.signal, limits=limits, ax=top.subplots(1, 3), order="graph"
    )
    top.suptitle(f"{dataset}: denoise, from the noisy readings alone")
    loss_axes, heatmap_axes = bottom.subplots(1, 2, width_ratios=[1.7, 1])
    plotting.plot_tuning(oracle, ax=loss_axes)
    plotting.plot_heatmap(G, oracle_estimate, limits=limits, ax=heatmap_axes, order="graph")
    heatmap_axes.set_title(f"band-limited, {snr(oracle_estimate, clean):.1f} dB")
    bottom.suptitle("the paper's method, tuned on the clean signal")
    figure.savefig(output, dpi=100)
    print(f"Saved {output}")


def _print_snr(name: str, value: float) -> None:
    print(f"  {name:<20} SNR {value:6.2f} dB")
