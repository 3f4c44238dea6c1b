"""The base models that are candidates for stacking, under their names in `fill_weights`.

To add a model, give it an entry here and measure its effect with ``benchmarks/shapes.py``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy import sparse

from ..._linalg.operator import absolute_undirected, laplacian
from ..._utils.typing import Array
from .._models.base import Model, Record
from .._models.baselines import (
    LinearInterpolation,
    NeighbourAnomaly,
    SeasonalMedian,
    StationRegression,
)
from .._models.box_cox import PowerTransform
from .._models.forecasting import DirectForecast, RecentMedian, Trend
from .._models.groups import Grouped
from .._models.kronecker import KroneckerModel
from .._models.seasonal_var import SeasonalVAR
from .._models.spatial import FlowBalance, LaplacianInterpolation, NeighbourAverage
from .._models.spectral import SpectralModel
from .._models.time_varying_var import TimeVaryingVAR
from .._models.travel import MIN_VAR_STEPS
from .._models.travel_em import TravelModel

#: Fits a model to a record. The second argument is an earlier fit for a warm start, or None.
Fitter = Callable[[Record, Any], Model]

# The largest group of stations that share one dense model: a vector autoregression, or any other.
# They bound the cost, which grows faster than the group. The values are empirical.
_MAX_VAR_GROUP, _MAX_GROUP = 80, 320
# The periods of history that the seasonal models need to enter a short-term forecast. On loads,
# rides, speeds and air quality they added 5% to the error with 4 to 8, and under 1% with 10 to 20.
_MIN_CYCLES = 10


@dataclass(frozen=True, eq=False)
class FitContext:
    """The properties of a record that are determined before any model is fitted."""

    periods: tuple[int, ...]
    power: PowerTransform
    #: Each station's noise standard deviation, if it is known.
    noise: Array | None
    #: Advances the progress bar after each fit.
    tick: Callable[[], object]
    #: The point estimate that the stack is fitted for: "median" or "mean".
    point: str
    #: Whether a preliminary fit found that values propagate along the edges.
    has_propagation: bool = False

    @property
    def day(self) -> int:
        """The shortest period in steps, or 1 if there is none."""
        return self.periods[0] if self.periods else 1


def baseline_fitters(context: FitContext) -> dict[str, Fitter]:
    """The models that need no initial imputation. Their stack initialises the others."""
    return {
        "linear": lambda record, _: LinearInterpolation.fit(record),
        "neighbours": lambda record, _: NeighbourAnomaly.fit(record),
        "usual": lambda record, _: SeasonalMedian.fit(record, context.day),
        "regression": _in_groups(lambda record, _: StationRegression.fit(record, on_changes=False)),
        "changes": _in_groups(lambda record, _: StationRegression.fit(record, on_changes=True)),
    }


def iterative_fitters(context: FitContext, record: Record) -> dict[str, Fitter]:
    """The models that start from an initial imputation, as far as the record supports them."""

    def lagged(**structure: Any) -> Fitter:
        return _in_groups(partial(SeasonalVAR.fit, **structure), _MAX_VAR_GROUP)

    fitters, n_steps, power, periods = {}, len(record.steps), context.power, context.periods
    if n_steps >= MIN_VAR_STEPS:
        fitters["same step"] = lagged(n_lags=0)
        fitters["lagged"] = lagged(n_lags=2, power=power, periods=periods, heteroscedastic=True)
        fitters["patterns"] = _in_groups(partial(SpectralModel.fit, on_graph=False))
        if periods and n_steps >= 4 * context.day:
            fit = partial(KroneckerModel.fit, power=power, day=context.day)
            fitters["like days"] = _in_groups(fit, min(_MAX_GROUP, n_steps // 3))
        # Models with few parameters are worth their cost on short records (an empirical limit).
        if is_short := n_steps <= 250:
            fitters["plain"] = lagged(n_lags=1)
        if context.has_propagation or (is_short and record.A.nnz):
            fitters["travel"] = partial(TravelModel.fit, noise=context.noise)
        if record.layers:
            fitters["layers"] = _in_groups(TimeVaryingVAR.fit, _MAX_VAR_GROUP)
    if record.A.nnz:
        fitters["spectral"] = _in_groups(partial(SpectralModel.fit, on_graph=True))
    return fitters


def short_term_fitters(context: FitContext, record: Record) -> dict[str, Fitter]:
    """The models for short-term forecasts: autoregressions, and direct multi-step regressions."""
    iterative = iterative_fitters(context, record).items()
    fitters = {name: fit for name, fit in iterative if name in ("lagged", "travel", "layers")}
    if len(record.steps) >= 2 * MIN_VAR_STEPS:
        # Each period is one independent test of a seasonal model, so with few it may win by chance.
        if len(record.steps) >= _MIN_CYCLES * context.day:
            fitters |= long_term_fitters(context, record)
        # To bound the cost, a regression has at most 100 lags, and 600 regressors in all.
        day = min(context.day, 100) if context.periods else MIN_VAR_STEPS
        single, joint = (
            partial(DirectForecast.fit, day=day, periods=p) for p in (context.periods, ())
        )
        fitters["own last day"] = _in_groups(single, 1)
        fitters["last day"] = _in_groups(joint, 600 // day)
    return fitters


def long_term_fitters(context: FitContext, record: Record) -> dict[str, Fitter]:
    """The models for long-term forecasts: trend plus season, and a repetition of recent periods."""
    fitters: dict[str, Fitter] = {"trend": lambda data, _: Trend.fit(data, context.periods)}
    if context.periods:
        fitters["last cycles"] = lambda data, _: RecentMedian(
            SeasonalMedian.fit(data, context.periods[-1])
        )
    return fitters


def graph_baselines(A: sparse.csr_array) -> dict[str, Model]:
    """The models for unobserved stations that depend on the graph alone, and need no fitting."""
    edgeless = sparse.csr_array(A.shape)
    models: dict[str, Model] = {
        "around": NeighbourAverage(A),
        "median": NeighbourAverage(edgeless, is_median=True),
    }
    if A.nnz:
        models["harmonic"] = LaplacianInterpolation(laplacian(absolute_undirected(A)), 0)
        if not (A * A.T).nnz:  # no edge is reciprocal
            models["balance"] = FlowBalance.of(A)
    return models


def _in_groups(fit: Fitter, max_size: int = _MAX_GROUP) -> Fitter:
    """Return a fitter that applies `fit` separately to groups of stations of limited size."""
    return lambda record, earlier: Grouped.fit(record, fit, max_size, earlier)
