"""Greedy sampling sets for band-limited signals, and their reconstruction by least squares.

See Chamon and Ribeiro, "Greedy sampling of graph signals" (IEEE Transactions on Signal Processing
66, 2018).
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from .._linalg.solvers import Modes
from .._utils.alerts import AccuracyWarning, warn
from .._utils.checks import name_some
from .._utils.memory import require_memory
from .._utils.norms import column_norms
from .._utils.progress import progress_bar
from .._utils.typing import Array

# Singular values below this fraction of the largest are rounding error, and add no dimension.
_RANK_RTOL = 1e-10
# The sampled rows of an orthonormal basis are rank-deficient if a singular value is below this.
# It is about sqrt(eps), at which the reconstruction has lost half of its digits.
_MIN_SINGULAR_VALUE = 1e-8
# The entries of Q that are formed at a time, which bounds the memory: 8 MB of real numbers.
_CHUNK_ENTRIES = 2**20


class BandSubspace:
    """An orthonormal basis Q of the span of some modes. On a product, it is never formed.

    Mode j is ``kron(head[:, j], tail[:, j])``, and Q is the modes times `whitening`. For a real
    signal, each complex mode is split into its real and imaginary parts, so the rank is up to twice
    the number of modes.
    """

    def __init__(self, band: Modes, is_orthonormal: bool, *, is_real: bool) -> None:
        self.head, self.tail = band.khatri_rao_factors()
        self.size = len(self.head) * len(self.tail)
        self.splits_complex = is_real and np.result_type(self.head, self.tail).kind == "c"
        require_memory(
            200 * (len(band) * (1 + self.splits_complex)) ** 2,
            f"Sampling a band of {len(band):,} modes",
            "Use a smaller bandwidth.",
        )
        self.whitening: Array | None = None
        if self.splits_complex or not is_orthonormal:
            norms = column_norms(self.head) * column_norms(self.tail)
            self.tail = self.tail / norms
            R = self._qr_of_rows(np.arange(self.size), np.zeros((self.size, 0)))[0]
            _, sigma, Vh = np.linalg.svd(R, full_matrices=False)
            kept = sigma > _RANK_RTOL * sigma[0]
            self.whitening = Vh[kept].conj().T / sigma[kept]

    @property
    def rank(self) -> int:
        return (self.head if self.whitening is None else self.whitening).shape[1]

    def rows(self, vertices: Array) -> Array:
        """Return ``Q[vertices]``."""
        rows = self.head[vertices // len(self.tail)] * self.tail[vertices % len(self.tail)]
        rows = np.hstack([rows.real, rows.imag]) if self.splits_complex else rows
        return rows if self.whitening is None else rows @ self.whitening

    def __matmul__(self, weights: Array) -> Array:
        """Return ``Q @ weights``, for one vector."""
        weights = weights if self.whitening is None else self.whitening @ weights
        if self.splits_complex:
            weights = np.array([1, -1j]) @ weights.reshape(2, -1)
        signal = (self.head @ (self.tail * weights).T).ravel()
        return signal.real if self.splits_complex else signal

    def map_rows(self, function: Callable[[Array], Array]) -> Array:
        """Return one value for each row of Q, by calling `function` on chunks of rows."""
        chunks = self._chunks(np.arange(self.size))
        return np.concatenate([function(self.rows(vertices)) for vertices in chunks], axis=-1)

    def svd_of_rows(self, vertices: Array, samples: Array) -> tuple[Array, Array, Array]:
        """With ``Q[vertices] = U diag(sigma) V'``, return ``U' samples``, sigma and V."""
        R, projected = self._qr_of_rows(vertices, samples)
        U, sigma, Vh = np.linalg.svd(R)
        return U.conj().T @ projected, sigma, Vh.conj().T

    def _qr_of_rows(self, vertices: Array, samples: Array) -> tuple[Array, Array]:
        """With ``Q[vertices] = Z R``, return R and ``Z' samples``, by a QR updated in chunks."""
        R, projected = self.rows(vertices[:0]), samples[:0]
        for chunk, values in zip(self._chunks(vertices), self._chunks(samples), strict=True):
            stacked = np.vstack([R, self.rows(chunk)])
            if samples.size:
                Z, R = np.linalg.qr(stacked)
                projected = Z.conj().T @ np.vstack([projected, values])
            else:
                R = np.asarray(np.linalg.qr(stacked, "r"))
        return R, projected

    def _chunks(self, array: Array) -> list[Array]:
        """Split an array that has a row for each vertex, to bound the rows of Q formed at once."""
        step = max(_CHUNK_ENTRIES // self.head.shape[1], 4 * self.head.shape[1])
        return np.split(array, range(step, len(array), step))


def greedy_sampling_set(subspace: BandSubspace, n_samples: int, progress: bool) -> Array:
    """Add the vertex with the best score, `n_samples` times. That must be at least the rank."""
    chosen: list[int] = []
    with progress_bar("sampling_set", n_samples, wanted=progress, unit="vertex", delay=2) as tick:
        for scores in islice(_greedy_scores(subspace, chosen), n_samples):
            scores[chosen] = -np.inf
            best = scores.max()
            # Symmetric vertices tie up to rounding error, and the first of them is taken.
            chosen.append(int(np.argmax(scores >= best - 1e-9 * abs(best))))
            tick()
    return np.array(chosen)


def _greedy_scores(subspace: BandSubspace, chosen: list[int]) -> Iterator[Array]:
    """Yield a score for each vertex. The caller appends to `chosen` between two steps."""
    # Up to the rank, pivoted QR: the squared distance of each row from the span of the chosen rows.
    residual_norms = subspace.map_rows(_squared_norms)
    directions = np.zeros((subspace.rank, subspace.rank), subspace.rows(np.arange(1)).dtype)
    for step in range(subspace.rank):
        yield residual_norms.copy()
        direction = subspace.rows(np.array(chosen[-1:]))[0].conj()
        for _ in range(2):  # Gram-Schmidt with reorthogonalisation
            direction = direction - (directions[:step].conj() @ direction) @ directions[:step]
        directions[step] = direction / np.linalg.norm(direction)
        residual_norms -= np.abs(subspace @ directions[step]) ** 2

    # Then A-optimal design. With C the covariance of the least-squares coefficients, sampling the
    # row q lowers trace(C) by |q C|^2 / (1 + q C q'), which is gains / variances.
    inverse = np.linalg.inv(subspace.rows(np.array(chosen)))
    covariance = inverse @ inverse.conj().T
    gains = subspace.map_rows(lambda rows: _squared_norms(rows @ covariance))
    variances = 1 + subspace.map_rows(lambda rows: _squared_norms(rows @ inverse))
    while True:
        yield gains / variances
        # The Sherman-Morrison update, C -= change change', and its effect on those two terms.
        row = subspace.rows(np.array(chosen[-1:]))[0]
        change = covariance @ row.conj() / np.sqrt(variances[chosen[-1]])
        along, across = subspace @ change, subspace @ (covariance @ change)
        gains += _squared_norms(change) * np.abs(along) ** 2 - 2 * (across * along.conj()).real
        variances -= np.abs(along) ** 2
        covariance -= np.outer(change, change.conj())


def _squared_norms(rows: Array) -> Array:
    return np.einsum("...i,...i->...", rows, rows.conj()).real


def reconstruct(subspace: BandSubspace, label: Callable[[int], Any], columns: Array) -> Array:
    """Fit each column in the subspace by least squares, ignoring NaN. `label` names a vertex."""
    is_observed = ~np.isnan(columns)
    estimate = np.empty(columns.shape, np.result_type(columns, subspace.rows(np.arange(1))))
    by_pattern: dict[bytes, list[int]] = {}
    for index, pattern in enumerate(np.packbits(is_observed, axis=0).T):
        by_pattern.setdefault(pattern.tobytes(), []).append(index)
    max_error = 0.0
    for indices in by_pattern.values():
        vertices = np.flatnonzero(is_observed[:, indices[0]])
        name = f"Signal {indices[0]} of the batch" if columns.shape[1] > 1 else "signal"
        if len(vertices) < subspace.rank:
            why = ", since its modes are complex" * (subspace.rank > subspace.head.shape[1])
            raise ValueError(
                f"{name} has {len(vertices):,} readings, but this band needs at least "
                f"{subspace.rank:,}{why}. Read more vertices, or lower the bandwidth."
            )
        samples = columns[vertices[:, np.newaxis], indices]
        projected, sigma, V = subspace.svd_of_rows(vertices, samples)
        if sigma[-1] < _MIN_SINGULAR_VALUE:
            null_signal = np.abs(subspace @ V[:, -1])
            n_named = min(3, np.count_nonzero(null_signal > _MIN_SINGULAR_VALUE))
            peaks = np.argsort(-null_signal, kind="stable")[:n_named].tolist()
            raise ValueError(
                f"{name} cannot be recovered from these vertices: a signal of the band is 0 at all "
                f"of them, and largest at {name_some(map(label, peaks))}. Read there "
                "too, choose the vertices by sampling_set, or lower the bandwidth."
            )
        for index, weights in zip(indices, ((V / sigma) @ projected).T, strict=True):
            estimate[:, index] = subspace @ weights
        max_error = max(max_error, _relative_error(estimate[:, indices], vertices, samples, sigma))
    if max_error > 1:
        warn(
            f"These vertices barely determine the band: noise may cause errors of {max_error:.2g} "
            "times the largest reading. Choose them by sampling_set, read more, or lower the "
            "bandwidth.",
            AccuracyWarning,
        )
    return estimate


def _relative_error(estimate: Array, vertices: Array, samples: Array, sigma: Array) -> float:
    """Estimate the RMS error of a reconstruction, divided by the largest sample.

    It is ``noise * sqrt(sum(1 / sigma**2) / N)``. The noise level is estimated from the residual,
    and assumed to be 1% where the fit leaves no degrees of freedom.
    """
    noise = 0.01
    if dof := len(vertices) - len(sigma):
        largest = np.abs(samples).max(axis=0).clip(min=np.finfo(float).tiny)
        noise = (column_norms(estimate[vertices] - samples) / largest).max() / np.sqrt(dof)
    return float(noise * np.linalg.norm(1 / sigma) / np.sqrt(len(estimate)))
