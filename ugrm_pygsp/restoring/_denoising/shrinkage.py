"""Choose the graph's form and the UGRM's angle, and combine the estimators, all by SURE."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..._linalg.solvers import simplex_least_squares
from ..._utils.typing import Array
from .._models.travel import MIN_VAR_STEPS
from .chebyshev_bands import Bands, large_axes
from .domain import Domain
from .estimators import Candidate, Estimate, haar, local_wiener, low_rank, scale_mixture, wiener
from .forms import GIVEN, graph_forms
from .product_basis import LAPLACIAN_ANGLE, MAX_DENSE_SIZE, ProductBasis, on_axis
from .spectrum import Spectrum, fit_spectrum
from .tikhonov import advection_penalty, scaled_laplacian, tikhonov_estimates
from .var_smoother import travel_estimate

ESTIMATORS = ("adaptive", "wiener", "bandlimit")

# The angles that are tried besides the Laplacian's, in order of priority. Larger factors get fewer.
_ANGLES = (-47.0, -43.0, -50.0, -40.0, -55.0, -33.0, -20.0, 45.0, 90.0)
# Bounds the time spent on SVDs. Above this size of factor, only the Laplacian's angle is tried, and
# the forms are ranked by Chebyshev filters, so that only two are decomposed.
_MAX_SEARCH_SIZE = 1200
# The forms are ranked on this many of the strongest columns, which hold most of the signal.
_RANKING_COLUMNS = 6
# Minimising SURE over forms overfits, so another form must lower the summed squared error by this
# many noise variances.
_FORM_PENALTY = 8


@dataclass(frozen=True, eq=False)
class Selection:
    """An estimate in units of the noise, its risk, and the hyperparameters that were selected."""

    values: Array
    risk: float
    weights: dict[str, float]
    angle: float = LAPLACIAN_ANGLE
    form: str = GIVEN
    strengths: dict[int, float] = field(default_factory=dict)
    exponents: dict[int, float] = field(default_factory=dict)
    bandwidth: int | None = None


@dataclass(frozen=True, eq=False)
class _Fit:
    """The data in the basis of one form, with its fitted spectrum and its Wiener estimate."""

    form: str
    basis: ProductBasis
    coefficients: Array
    spectrum: Spectrum
    #: In the vertex domain. The Wiener estimate is first; a filter bank adds the empirical one.
    estimates: list[Candidate]
    risk: float

    @classmethod
    def of(
        cls, data: Array, basis: ProductBasis, form: str = GIVEN, bands: Bands | None = None
    ) -> _Fit:
        coefficients = basis.analyse(data)
        if bands:
            spectrum, candidates = bands.shrink(coefficients, basis)
        else:
            spectrum = fit_spectrum(coefficients**2, basis.roughness)
            variance = spectrum.variance(basis.roughness, data.shape)
            candidates = [("wiener", wiener(coefficients, variance, 2 + 2 * len(basis.bases)))]
        candidates = _on_vertices(basis, candidates)
        return cls(form, basis, coefficients, spectrum, candidates, candidates[0][1].risk(data))


class Shrinkage:
    """Denoises data with noise of variance 1 on one graph, and caches the bases of its forms.

    `scales` maps an axis to the relative noise levels by which the data was divided along it.
    """

    def __init__(self, domain: Domain, scales: dict[int, Array] | None = None) -> None:
        self.domain, self.scales = domain, scales or {}
        linked = [a for a in domain.space_axes if domain.topology.factors[a].A.nnz]
        self.forms = graph_forms(domain.topology, linked)
        self.has_space = bool(linked)
        # Without a time axis, the default is symmetrised, which is robust to hubs and sources.
        is_symmetrised = domain.time_axis is None and "symmetrised" in self.forms
        self.default_form = "symmetrised" if is_symmetrised else GIVEN
        self._bases: dict[str, ProductBasis] = {}
        self._bands: dict[tuple[str, int], Bands | None] = {}

    @property
    def relative_noise(self) -> Array:
        """`scales` as one array that broadcasts against the data."""
        ndim = len(self.domain.shape)
        return np.asarray(math.prod(on_axis(s, axis, ndim) for axis, s in self.scales.items()))

    def basis(self, form: str | None = None) -> ProductBasis:
        form = form or self.default_form
        if form not in self._bases:
            self._bases[form] = ProductBasis.at(self.forms[form], scales=self.scales)
        return self._bases[form]

    def bands(self, form: str | None = None, max_size: int = MAX_DENSE_SIZE) -> Bands | None:
        """The polynomial bands of the factors above `max_size`, if there are any."""
        key = form or self.default_form, max_size
        if key not in self._bands:
            axes = large_axes(self.forms[key[0]], max_size)
            self._bands[key] = Bands(self.forms[key[0]], axes, self.scales) if axes else None
        return self._bands[key]

    def __call__(self, data: Array, *, adaptive: bool) -> Selection:
        fits = [_Fit.of(data, self.basis(f), f, self.bands(f)) for f in self._promising_forms(data)]
        penalty, tried = _FORM_PENALTY / data.size, [*fits, *self._fits_at_other_angles(data)]
        best = min(tried, key=lambda fit: fit.risk + penalty * (fit.form != self.default_form))
        candidates = best.estimates[:1]
        if adaptive:
            # On a single graph the estimators are cheap, and each form gets all of them.
            used = [*fits, best] if self.domain.time_axis is None else [fits[0], best]
            for fit in dict.fromkeys(used):
                if fit is best:
                    candidates += fit.estimates[1:]
                # With a full basis, `_spectral_estimates` makes these redundant.
                elif self.bands():
                    candidates += fit.estimates
                candidates += _on_vertices(fit.basis, _spectral_estimates(fit))
            candidates += _vertex_estimates(data, self.basis())
            candidates += self._wavelet_estimates(data)
            candidates += self._sparse_estimates(data, best.risk)
        estimate, weights = _aggregate(data, candidates)
        strengths, exponents = dict(best.spectrum.strengths), dict(best.spectrum.exponents)
        for axis in (axes := large_axes(self.domain.topology, MAX_DENSE_SIZE)):  # fitted as one
            strengths[axis], exponents[axis] = strengths[axes[0]], exponents[axes[0]]
        risk, angle = estimate.expected_error(data), best.basis.angle
        return Selection(estimate.values, risk, weights, angle, best.form, strengths, exponents)

    def baseline_risk(self, data: Array) -> float:
        """Return the SURE of a cheap combination, which uses only the default form's basis."""
        fit = _Fit.of(data, self.basis(), self.default_form, self.bands())
        adapted = _on_vertices(fit.basis, _spectral_estimates(fit))
        candidates = [*fit.estimates, *adapted, *_vertex_estimates(data, fit.basis)]
        return _aggregate(data, candidates)[0].risk(data)

    def _promising_forms(self, data: Array) -> list[str]:
        """Return the default form, then the others; on a large graph, only their best."""
        others = [form for form in self.forms if form != self.default_form]
        axes = large_axes(self.domain.topology, _MAX_SEARCH_SIZE)
        n_columns = data.size // np.prod([data.shape[axis] for axis in axes])
        if len(others) < 2 or not axes or (self.bands() and n_columns <= _RANKING_COLUMNS):
            return [self.default_form, *others]
        small_factors = ProductBasis.at(self.domain.topology, max_size=_MAX_SEARCH_SIZE)
        coefficients = small_factors.analyse(data)

        def risk(form: str) -> float:
            bands = self.bands(form, _MAX_SEARCH_SIZE)
            assert bands is not None
            return bands.risk_of_strongest(coefficients, _RANKING_COLUMNS)

        return [self.default_form, min(others, key=risk)]

    def _fits_at_other_angles(self, data: Array) -> Iterator[_Fit]:
        topology = self.domain.topology
        if (max_size := max(topology.shape)) <= _MAX_SEARCH_SIZE:
            for angle in _ANGLES[: int(np.clip(4e9 / max_size**3, 2, len(_ANGLES)))]:
                yield _Fit.of(data, ProductBasis.at(topology, angle, scales=self.scales))

    def _wavelet_estimates(self, data: Array) -> Iterator[Candidate]:
        for axis, factor in enumerate(self.domain.topology.factors):
            if factor.A.nnz and factor.is_sequence:
                yield "wavelet", haar(data, axis)
                if (others := self.basis().without(axis)).bases:
                    yield from _on_vertices(others, [("wavelet", haar(others.analyse(data), axis))])

    def _sparse_estimates(self, data: Array, baseline_risk: float) -> Iterator[Candidate]:
        """Estimators that solve a sparse system, and need no basis."""
        domain, noise = self.domain, np.ones(data.shape) * self.relative_noise
        vertex_scales = noise[..., 0].ravel() if self.scales else None
        if domain.time_axis is None:
            A = domain.layered_adjacency if domain.layers else domain.topology.assembled.A
            for estimate in tikhonov_estimates(scaled_laplacian(A), data, vertex_scales):
                yield "tikhonov", estimate
            return
        if domain.layers and domain.n_steps > 1:
            roughness = advection_penalty(replace(domain, n_columns=1).adjacency_by_step)
            for estimate in tikhonov_estimates(roughness, data, vertex_scales):
                yield "layers", estimate
        if self.has_space and domain.n_steps >= MIN_VAR_STEPS:
            levels = domain.series(noise)[:, 0]
            if found := travel_estimate(domain, data * noise, levels, baseline_risk):
                yield "travel", Estimate(found[0].values / noise, found[0].divergence)


def _on_vertices(basis: ProductBasis, candidates: Iterable[Candidate]) -> list[Candidate]:
    """Transform estimates from the coefficients of `basis` to the vertex domain."""
    return [(name, e._replace(values=basis.synthesise(e.values))) for name, e in candidates]


def _spectral_estimates(fit: _Fit) -> Iterator[Candidate]:
    """Yield the estimates that adapt the fitted spectrum to the data, as coefficients."""
    basis, coefficients, spectrum = fit.basis, fit.coefficients, fit.spectrum
    if spectrum.strengths.keys() != basis.bases.keys():  # it was fitted on bands
        spectrum = fit_spectrum(coefficients**2, basis.roughness)
    variance = spectrum.variance(basis.roughness, coefficients.shape)
    for axis in _long_axes(coefficients):
        kind = "per_mode" if axis in basis.bases else "per_vertex"
        yield kind, scale_mixture(coefficients, variance, axis)
    # A narrow and a wide window in log(rank) along each axis, and a narrow one along all of them.
    windows = [{axis: width} for axis in basis.bases for width in (0.3, 1.0)]
    if len(basis.bases) > 1:
        windows.append(dict.fromkeys(basis.bases, 0.3))
    for widths in windows:
        yield "local", local_wiener(coefficients, variance, widths)


def _vertex_estimates(data: Array, basis: ProductBasis) -> Iterator[Candidate]:
    """Estimators for data that is not smooth along one of its axes."""
    yield "unchanged", Estimate(data, data.size)
    for axis in basis.bases:
        others = basis.without(axis)
        coefficients = others.analyse(data)
        spectrum = fit_spectrum(coefficients**2, others.roughness)
        variance = spectrum.variance(others.roughness, data.shape)
        estimate = scale_mixture(coefficients, variance, axis)
        yield from _on_vertices(others, [("per_vertex", estimate)])
    # A matrix has one unfolding; its transpose would give the same estimate.
    axes = _long_axes(data)
    for axis in axes if len(axes) > 2 else axes[1:]:
        if min(data.shape[axis], data.size // data.shape[axis]) <= MAX_DENSE_SIZE:
            yield "low_rank", low_rank(data, axis)


def _long_axes(data: Array) -> list[int]:
    return [axis for axis, size in enumerate(data.shape) if size > 1]


def _aggregate(data: Array, candidates: list[Candidate]) -> tuple[Estimate, dict[str, float]]:
    """Return the convex combination of least SURE, and the total weight of each kind in it."""
    residuals = np.empty((len(candidates), data.size))
    for row, (_, estimate) in zip(residuals, candidates, strict=True):
        np.subtract(estimate.values, data, out=row.reshape(data.shape))
    divergences = np.array([estimate.divergence for _, estimate in candidates])
    weights = simplex_least_squares(residuals, 2 * divergences)
    totals: dict[str, float] = {}
    for (name, _), weight in zip(candidates, weights.tolist(), strict=True):
        totals[name] = totals.get(name, 0) + weight
    # Each non-zero weight but one was fitted to the data, and adds a degree of freedom.
    divergence = weights @ divergences + np.count_nonzero(weights) - 1
    mixture = Estimate(data + (weights @ residuals).reshape(data.shape), divergence)
    return mixture, {name: weight for name, weight in totals.items() if weight > 0}
