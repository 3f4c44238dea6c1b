"""`tune`: check the arguments, build the objective, and run the search."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from .._linalg.operator import CLASSICAL, Operator
from .._linalg.solvers import METHODS, check_method, find_modes
from .._signals import Layout, align_tables
from .._utils.alerts import TieWarning, capture_warnings, warn
from .._utils.checks import check_choice, check_count, check_positive, check_rng
from .._utils.exports import set_module
from .._utils.norms import norm
from .._utils.typing import GraphLike, Seed, SignalLike
from ..graphs._internal import read_graph, to_topology
from ..transform import Basis
from ..transform._internal import require_energy
from ._objectives import OBJECTIVES, VARIABLES, Objective, Parameters
from ._result import TuningResult
from ._search import MAX_SMALL_MATRIX, SEARCHES, default_budget, run_search


@set_module("ugrm_pygsp")
def tune(
    G: GraphLike,
    signal: SignalLike,
    bandwidth: int,
    *,
    clean: SignalLike = None,
    objective: str | Callable[[Basis], float] | None = None,
    method: str = "joint",
    sigma: float | None = None,
    search: str = "angle",
    max_evals: int | None = None,
    rng: Seed = 0,
    progress: bool = True,
    n_jobs: int | None = None,
    resume: TuningResult | None = None,
    vary: str | Sequence[str] = ("angle",),
) -> TuningResult:
    """Find the (alpha, k) whose first `bandwidth` modes optimise an objective.

    The four classical operators are always tried, so the result is never worse than any of them.
    Ctrl-C returns the trials so far, with a warning.

    Parameters
    ----------
    G : graph, or matrix or table of weights
        The graph. It is not modified.
    signal : array_like, mapping, pandas table, DataArray or str
        The noisy signal y. A batch is scored as a whole.
    bandwidth : int
        The number M of modes kept.
    clean : array_like, mapping, pandas table, DataArray or str, optional
        The true signal.
    objective : {"snr", "bae", "energy", "sure"} or callable, optional
        "snr" (maximised) and "bae" (minimised) compare the band-limited signal with `clean`.
        "energy" maximises the energy ratio of `clean`, or of `signal` without it. "sure" needs no
        clean signal: it minimises ``||y - y_M||^2 + sigma^2 (2 M - N)``, an unbiased estimate of
        the squared error. The default is "snr" if `clean` is given, else "sure".

        A function ``objective(basis)`` returns a loss of your own, which is minimised. It gets each
        trial's whole `Basis`; or its first `bandwidth` modes, where a matrix has more than 1000
        vertices. The function supplies the data and the side, so `signal`, `clean` and `sigma`
        are not used, and may be None. For `resume`, it must give the same loss each time.
    method : {"joint", "separable"}
        On a product, decompose P as a whole, or factor by factor.
    sigma : float, optional
        The noise's standard deviation, for "sure". It shifts the score but not the best
        parameters; without it, the score is the residual alone.
    search : {"angle", "square"}
        "angle" scans atan2(beta, alpha), lets hyperopt's TPE add trials, and polishes the best.
        "square" is the paper's plain TPE over (alpha, k), one trial after another.
    max_evals : int, optional
        The most trials, at least 4. By default 200 for "square", and for "angle" from 1500 on
        small matrices down to 48 on large ones.
    rng : int, Generator, RandomState or None
        Seeds TPE.
    progress : bool
        Show a progress bar, in a terminal or notebook. ``TQDM_DISABLE=1`` silences it too.
    n_jobs : int, optional
        Workers for the scan and the polish, through joblib.
    resume : TuningResult, optional
        An earlier result on the same problem, whose trials are kept and not repeated. They count
        towards `max_evals`. By default an interrupted search runs to the usual budget, and a
        finished one gets that budget again.
    vary : some of ("angle", "weights", "side")
        What to search. Each trial of the angle finds the best weights of the factors and the best
        side for it, so fewer are made by default. Without "angle", P is the Laplacian. A separable
        basis needs no new SVD for a weight; a joint one needs about 15 for each trial.

    Returns
    -------
    TuningResult
        The best parameters, their score, and every trial.

    Warns
    -----
    DataWarning
        If the graph has so many sources that the band is all null modes. Such bands are skipped.

    References
    ----------
    Xie and Zhang, "SVD-Based UGRM-GFT on Directed Product Graphs", arXiv:2510.10532, eq. 56 and 57
    for the scores.

    Bergstra et al., "Algorithms for hyper-parameter optimization", NIPS 2011.

    Stein, "Estimation of the mean of a multivariate normal distribution", Annals of Statistics 9,
    1981.

    Examples
    --------
    >>> import numpy as np, ugrm_pygsp as ug
    >>> data = ug.datasets.drifting_field(20, 20)
    >>> G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(20))
    >>> noisy = data.values + np.random.default_rng(0).normal(scale=0.2, size=G.shape)
    >>> best = ug.tune(G, noisy, 40, clean=data.values, method="separable", max_evals=100)
    >>> basis = G.compute_ugrm_svd(best.alpha, best.k, method="separable")
    >>> abs(ug.metrics.snr(basis.bandlimit(noisy, 40), data.values) - best.score) < 1e-9
    True
    """
    if objective is None:
        objective = "sure" if clean is None else "snr"
    if not callable(objective):
        check_choice("objective, if it is no function,", objective, OBJECTIVES)
    check_choice("method", method, METHODS)
    check_choice("search", search, SEARCHES)
    if not isinstance(resume, TuningResult | None):
        raise TypeError(f"resume must be a result of tune; got {type(resume).__name__}.")
    if clean is None and objective in ("snr", "bae"):
        raise ValueError(f'objective="{objective}" needs clean=. Without it, use objective="sure".')
    topology, layout = to_topology(graph := read_graph(G))
    check_method(Operator.of(topology, *CLASSICAL["laplacian"]), method)
    varied = [vary] if isinstance(vary, str) else list(vary) if isinstance(vary, Collection) else []
    for name in varied or [str(vary)]:
        check_choice("Each of vary", name, VARIABLES)
    if "weights" in varied and len(topology.parts) < 2:
        raise ValueError(
            'Only a product or a layered graph has weights to vary; leave "weights" out.'
        )

    bandwidth, custom_loss = check_count("bandwidth", bandwidth, topology.size), None
    if callable(objective):
        if "side" in varied:
            raise ValueError(
                'A loss of your own chooses its side itself; leave "side" out of vary.'
            )
        n_modes = None if max(topology.matrix_sizes(method)) <= MAX_SMALL_MATRIX else bandwidth
        custom_loss = _CustomLoss(objective, layout, graph.degree, method, n_modes)
        objective, signal, clean, sigma = "custom", np.zeros(topology.size), None, None

    noisy, reference = layout.read(signal, lazy=False), None
    if clean is not None:
        # Their batches are paired by label too.
        paired = align_tables(clean, signal)[0] if noisy.batch else clean
        truth = layout.beside(noisy, lambda named: named.read(paired, "clean", lazy=False), "clean")
        if truth.batch != noisy.batch:
            raise ValueError(f"clean has shape {truth.shape}, but signal has {noisy.shape}.")
        reference = truth.columns
    if objective == "energy":
        require_energy(norm(noisy.columns if reference is None else reference))

    problem = Objective(
        objective,
        topology,
        method,
        bandwidth,
        noisy.columns,
        reference,
        0.0 if sigma is None else check_positive("sigma", sigma, or_zero=True),
        tuple(name for name in VARIABLES if name in varied),
        custom_loss,
    )
    if max_evals is None:
        max_evals = default_budget(problem, search)
        if resume is not None and (not resume.interrupted or len(resume.history) >= max_evals):
            max_evals += len(resume.history)
    budget = check_count("max_evals", max_evals, least=len(CLASSICAL))
    return run_search(problem, search, budget, check_rng(rng), progress, n_jobs, resume)


@dataclass(frozen=True, eq=False)
class _CustomLoss:
    """Calls the user's `function` on the basis of a trial, suppressing its tie warnings."""

    function: Callable[[Basis], float]
    layout: Layout
    degree: str
    method: str
    n_modes: int | None

    def __call__(self, parameters: Parameters, operator: Operator) -> float:
        modes = find_modes(operator, self.method, self.n_modes)
        basis = Basis(*parameters, self.method, operator, modes, self.layout, self.degree)
        loss, alerts = capture_warnings(self.function, basis)
        for message, category in alerts:
            if category is not TieWarning:
                warn(message, category)
        if (value := np.asarray(loss)).ndim or value.dtype.kind not in "biuf":
            got = f"shape {value.shape}" if value.ndim else repr(loss)
            raise TypeError(f"objective must return one real number, the loss; got {got}.")
        return float(value)
