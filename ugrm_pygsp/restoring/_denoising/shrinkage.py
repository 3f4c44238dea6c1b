"""Denoise complete data: choose the graph's form and the angle, then mix the estimators."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..._linalg.solvers import best_mixture
from ..._utils.typing import Array
from .._models.travel import LEAST_STEPS
from .chebyshev_bands import Bands, large_axes
from .domain import Domain
from .estimators import Estimate, haar, local_wiener, low_rank, scale_mixture, wiener
from .forms import GIVEN, graph_forms
from .frames import LAPLACIAN_ANGLE, LARGEST_FACTOR, Frame, on_axis
from .spectrum import Spectrum, fit_spectrum
from .tikhonov import drift_roughness, laplacian_of, tikhonov_estimates
from .travel_smoother import travel_estimate

ESTIMATORS = ("adaptive", "wiener", "bandlimit")

# Angles to try beside the Laplacian's; the larger the factors, the fewer, from the front.
_ANGLES = (-47.0, -43.0, -50.0, -40.0, -55.0, -33.0, -20.0, 45.0, 90.0)
# The windows of the local gain, in log(mode number).
_NARROW, _WIDE = 0.3, 1.0
# Above this size of factor, the forms are ranked by polynomials, and only two are decomposed.
_QUICK_FACTOR = 1200
_RANKING_COLUMNS = 6
# In modes' worth of noise.
_TOLL = 8

Named = list[tuple[str, Estimate]]


@dataclass(frozen=True, eq=False)
class Choice:
    """An estimate in units of the noise, its risk, and what was chosen to make it."""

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
    """The data in the frame of one form, with its fitted spectrum and its Wiener estimate."""

    form: str
    frame: Frame
    coefficients: Array
    spectrum: Spectrum
    #: On the vertices. The Wiener estimate comes first; bands add one with free gains.
    estimates: Named
    risk: float

    @classmethod
    def of(cls, data: Array, frame: Frame, form: str = GIVEN, bands: Bands | None = None) -> _Fit:
        coefficients = frame.analyse(data)
        if bands:
            spectrum, named = bands.shrink(coefficients, frame)
        else:
            spectrum = fit_spectrum(coefficients**2, frame.roughness)
            variance = spectrum.variance(frame.roughness, data.shape)
            named = [("wiener", wiener(coefficients, variance, 2 + 2 * len(frame.bases)))]
        named = [(name, _on_vertices(frame, estimate)) for name, estimate in named]
        return cls(form, frame, coefficients, spectrum, named, named[0][1].risk(data))


class Shrinkage:
    """Holds the bases of one graph's forms, and denoises any data on it.

    `scales` gives, for one axis, what the data along it was divided by to make the noise even.
    """

    def __init__(self, domain: Domain, scales: dict[int, Array] | None = None) -> None:
        self.domain, self.scales = domain, scales or {}
        linked = [a for a in domain.space_axes if domain.topology.factors[a].A.nnz]
        self.forms = graph_forms(domain.topology, linked)
        self.has_space = bool(linked)
        #: The form that is always used. Without time, hubs and sources must not spoil it.
        self.home = (
            "symmetrised" if domain.time_axis is None and "symmetrised" in self.forms else GIVEN
        )
        self._frames: dict[str, Frame] = {}
        self._bands: dict[tuple[str, int], Bands | None] = {}

    def frame(self, form: str | None = None) -> Frame:
        form = form or self.home
        if form not in self._frames:
            self._frames[form] = Frame.at(self.forms[form], scales=self.scales)
        return self._frames[form]

    def bands(self, form: str | None = None, largest: int = LARGEST_FACTOR) -> Bands | None:
        """The polynomial bands of the factors above `largest`, if there are any."""
        key = form or self.home, largest
        if key not in self._bands:
            axes = large_axes(self.forms[key[0]], largest)
            self._bands[key] = Bands(self.forms[key[0]], axes, self.scales) if axes else None
        return self._bands[key]

    def __call__(self, data: Array, *, adaptive: bool) -> Choice:
        fits = [_Fit.of(data, self.frame(f), f, self.bands(f)) for f in self._promising_forms(data)]
        # Choosing by the risk fits the noise a little, so another form must be clearly better.
        toll = _TOLL / data.size
        best = min(
            [*fits, *self._tilted_fits(data)],
            key=lambda fit: fit.risk + toll * (fit.form != self.home),
        )
        named = best.estimates[:1]
        if adaptive:
            # On a single graph the estimators are cheap, and each form gets all of them.
            used = [*fits, best] if self.domain.time_axis is None else [fits[0], best]
            for fit in dict.fromkeys(used):
                if fit is best:
                    named += fit.estimates[1:]
                elif self.bands():  # in a basis, the bent versions below do as well
                    named += fit.estimates
                named += [(n, _on_vertices(fit.frame, e)) for n, e in _spectral_estimates(fit)]
            named += _vertex_estimates(data, self.frame())
            named += self._wavelet_estimates(data)
            named += self._sparse_estimates(data, best.risk)
        estimate, weights = _mix(data, named)
        strengths, exponents = dict(best.spectrum.strengths), dict(best.spectrum.exponents)
        for axis in (axes := large_axes(self.domain.topology, LARGEST_FACTOR)):  # fitted as one
            strengths[axis], exponents[axis] = strengths[axes[0]], exponents[axes[0]]
        return Choice(
            values=estimate.values,
            risk=estimate.expected_error(data),
            weights=weights,
            angle=best.frame.angle,
            form=best.form,
            strengths=strengths,
            exponents=exponents,
        )

    def quick_risk(self, data: Array) -> float:
        """The risk of the plainest good estimate: the home form's spectrum, bent to the data."""
        fit = _Fit.of(data, self.frame(), self.home, self.bands())
        bent = [(name, _on_vertices(fit.frame, e)) for name, e in _spectral_estimates(fit)]
        return _mix(data, [*fit.estimates, *bent, *_vertex_estimates(data, fit.frame)])[0].risk(
            data
        )

    def _promising_forms(self, data: Array) -> list[str]:
        """Return the home form, and then all others or the most promising."""
        others = [form for form in self.forms if form != self.home]
        axes = large_axes(self.domain.topology, _QUICK_FACTOR)
        n_columns = data.size // np.prod([data.shape[axis] for axis in axes])
        if len(others) < 2 or not axes or (self.bands() and n_columns <= _RANKING_COLUMNS):
            return [self.home, *others]
        coefficients = Frame.at(self.domain.topology, largest=_QUICK_FACTOR).analyse(data)

        def risk(form: str) -> float:
            bands = self.bands(form, _QUICK_FACTOR)
            assert bands is not None
            return bands.risk_of_strongest(coefficients, _RANKING_COLUMNS)

        return [self.home, min(others, key=risk)]

    def _tilted_fits(self, data: Array) -> Iterator[_Fit]:
        topology = self.domain.topology
        if (largest := max(topology.shape)) <= _QUICK_FACTOR:
            for angle in _ANGLES[: int(np.clip(4e9 / largest**3, 2, len(_ANGLES)))]:
                yield _Fit.of(data, Frame.at(topology, angle, scales=self.scales))

    def _wavelet_estimates(self, data: Array) -> Iterator[tuple[str, Estimate]]:
        for axis, factor in enumerate(self.domain.topology.factors):
            if factor.A.nnz and factor.is_sequence:
                yield "wavelet", haar(data, axis)
                if (others := self.frame().without(axis)).bases:
                    yield "wavelet", _on_vertices(others, haar(others.analyse(data), axis))

    def _sparse_estimates(self, data: Array, rival: float) -> Iterator[tuple[str, Estimate]]:
        """Estimators that solve a sparse system, and need no basis."""
        domain, noise = self.domain, np.ones(data.shape)
        for axis, scales in self.scales.items():
            noise = noise * on_axis(scales, axis, data.ndim)
        vertex_scales = noise[..., 0].ravel() if self.scales else None
        if domain.time_axis is None:
            A = domain.layered_links if domain.layers else domain.topology.assembled.A
            for estimate in tikhonov_estimates(laplacian_of(A), data, vertex_scales):
                yield "tikhonov", estimate
            return
        if domain.layers and domain.n_steps > 1:
            roughness = drift_roughness(replace(domain, n_columns=1).links_by_step)
            for estimate in tikhonov_estimates(roughness, data, vertex_scales):
                yield "layers", estimate
        if not self.has_space or domain.n_steps < LEAST_STEPS:
            return
        if found := travel_estimate(domain, data * noise, domain.series(noise)[:, 0], rival):
            estimate, _ = found
            yield "travel", estimate._replace(values=estimate.values / noise)


def _on_vertices(frame: Frame, estimate: Estimate) -> Estimate:
    return estimate._replace(values=frame.synthesise(estimate.values))


def _spectral_estimates(fit: _Fit) -> Iterator[tuple[str, Estimate]]:
    """Estimators that bend the fitted spectrum to the data."""
    frame, coefficients, spectrum = fit.frame, fit.coefficients, fit.spectrum
    if spectrum.strengths.keys() != frame.bases.keys():  # it was fitted on bands
        spectrum = fit_spectrum(coefficients**2, frame.roughness)
    variance = spectrum.variance(frame.roughness, coefficients.shape)
    for axis in _long_axes(coefficients):
        kind = "per_mode" if axis in frame.bases else "per_vertex"
        yield kind, scale_mixture(coefficients, variance, axis)
    windows = [{axis: width} for axis in frame.bases for width in (_NARROW, _WIDE)]
    if len(frame.bases) > 1:
        windows.append(dict.fromkeys(frame.bases, _NARROW))
    for widths in windows:
        yield "local", local_wiener(coefficients, variance, widths)


def _vertex_estimates(data: Array, frame: Frame) -> Iterator[tuple[str, Estimate]]:
    """Estimators for data that is not smooth along one of its axes."""
    yield "unchanged", Estimate(data, data.size)
    for axis in frame.bases:
        others = frame.without(axis)
        coefficients = others.analyse(data)
        spectrum = fit_spectrum(coefficients**2, others.roughness)
        variance = spectrum.variance(others.roughness, data.shape)
        yield "per_vertex", _on_vertices(others, scale_mixture(coefficients, variance, axis))
    # A matrix has one unfolding; its transpose would give the same estimate.
    axes = _long_axes(data)
    for axis in axes if len(axes) > 2 else axes[1:]:
        if min(data.shape[axis], data.size // data.shape[axis]) <= LARGEST_FACTOR:
            yield "low_rank", low_rank(data, axis)


def _long_axes(data: Array) -> list[int]:
    return [axis for axis, size in enumerate(data.shape) if size > 1]


def _mix(data: Array, named: Named) -> tuple[Estimate, dict[str, float]]:
    """Return the mixture with the least SURE, and the weight of each kind of estimator in it."""
    residuals = np.empty((len(named), data.size))
    for row, (_, estimate) in zip(residuals, named, strict=True):
        np.subtract(estimate.values, data, out=row.reshape(data.shape))
    divergences = np.array([estimate.divergence for _, estimate in named])
    weights = best_mixture(residuals, 2 * divergences)
    totals: dict[str, float] = defaultdict(float)
    for (name, _), weight in zip(named, weights.tolist(), strict=True):
        totals[name] += weight
    # Each free weight in use was fitted to this noise, and so costs one mode.
    divergence = weights @ divergences + np.count_nonzero(weights) - 1
    mixture = Estimate(data + (weights @ residuals).reshape(data.shape), divergence)
    return mixture, {name: weight for name, weight in totals.items() if weight > 0}
