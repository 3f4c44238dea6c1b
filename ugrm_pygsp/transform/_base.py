"""What every Fourier basis offers, whichever matrix its modes come from."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._linalg.solvers import Modes
from .._signals import Layout
from .._utils.alerts import DataWarning, TieWarning, warn
from .._utils.checks import check_count
from .._utils.exports import set_module
from .._utils.storage import Stored
from .._utils.typing import Array, SignalLike
from ._sampling import Span, choose_vertices, recover


@set_module("ugrm_pygsp")
class BaseBasis(Stored):
    """Modes in spectral order, on the vertices of a graph. A band is spanned by the right ones."""

    _modes: Modes
    _layout: Layout
    _is_orthonormal = True

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one signal."""
        return self._layout.shape

    @property
    def n_modes(self) -> int:
        """The number of modes held."""
        return len(self._modes)

    def sampling_set(self, bandwidth: int, n_samples: int) -> Any:
        """Choose the vertices at which to read a signal of the first `bandwidth` modes.

        The first ones determine the band. Each further one lowers the expected error of
        `interpolate` under white noise the most. The paper's basis uses V for this.

        Parameters
        ----------
        bandwidth : int
            The number of modes in the signal.
        n_samples : int
            How many vertices; at least `bandwidth`. A real signal needs two for each complex mode
            whose conjugate is not in the band, as in the magnetic basis.

        Returns
        -------
        list or ndarray
            Their labels, the most useful first. On a graph without labels, their numbers from 0 to
            N - 1, which index ``signal.flat``.

        References
        ----------
        Chen, Varma, Sandryhaila and Kovacevic, "Discrete signal processing on graphs: sampling
        theory", IEEE Transactions on Signal Processing 63, 2015.

        Chamon and Ribeiro, "Greedy sampling of graph signals", IEEE Transactions on Signal
        Processing 66, 2018.

        Examples
        --------
        >>> import ugrm_pygsp as ug
        >>> ug.compute_ugrm_svd(ug.directed_path(9)).sampling_set(3, 3)
        array([0, 8, 4])
        """
        bandwidth = self._check_bandwidth(bandwidth)
        if check_count("n_samples", n_samples, self._layout.size) < bandwidth:
            raise ValueError(
                f"{n_samples:,} samples cannot determine {bandwidth:,} modes. Ask for at least as "
                "many samples as modes."
            )
        band = self._band(bandwidth)
        if (span := self._span(band, is_real=True)).rank > n_samples:
            warn(
                f"These modes are complex, so a real signal needs {span.rank:,} samples. These "
                f"{n_samples:,} determine only a complex one.",
                DataWarning,
            )
            span = self._span(band, is_real=False)
        chosen = choose_vertices(span, n_samples)
        return list(map(self._layout.label, chosen.tolist())) if self._layout.has_labels else chosen

    def interpolate(self, signal: SignalLike, bandwidth: int) -> SignalLike:
        """Recover a signal of the first `bandwidth` modes from its values at some vertices.

        It is the signal of the band that is nearest to the readings, by least squares. So it is
        exact without noise, and otherwise changes the readings too. The paper's basis uses V, as
        ``bandlimit(side="right")`` does. For data that is not band-limited, use `fill_gaps`.

        Parameters
        ----------
        signal : array_like, mapping, pandas table, DataArray or str
            The readings, and NaN elsewhere. A mapping or a table may leave vertices out. Each
            signal of a batch may be read at other vertices.
        bandwidth : int
            The number of modes in the signal.

        Returns
        -------
        array_like, pandas table or DataArray
            In the form of `signal`, with a value at every vertex.

        Raises
        ------
        ValueError
            If the readings are too few, or lie where they cannot determine the band.

        Warns
        -----
        AccuracyWarning
            If they barely determine it, so that the error may exceed the signal.

        References
        ----------
        Chen, Varma, Sandryhaila and Kovacevic, "Discrete signal processing on graphs: sampling
        theory", IEEE Transactions on Signal Processing 63, 2015.

        Examples
        --------
        >>> import numpy as np, ugrm_pygsp as ug
        >>> basis = ug.compute_ugrm_svd(ug.directed_path(3))
        >>> basis.interpolate([1, np.nan, 5], 2).round(9)
        array([1., 3., 5.])
        """
        x = self._layout.read(signal, gaps=True)
        span = self._span(self._band(bandwidth), is_real=x.columns.dtype.kind != "c")
        return x.restore(x.map(partial(recover, span, self._layout.label), self._layout.size))

    def _span(self, band: Modes, *, is_real: bool) -> Span:
        return Span(band, is_orthonormal=self._is_orthonormal, is_real=is_real)

    def _check_bandwidth(self, bandwidth: int) -> int:
        name = "bandwidth"
        if self.n_modes < self._layout.size:
            name += f" (this basis was computed with n_modes={self.n_modes})"
        return check_count(name, bandwidth, self.n_modes)

    def _band(self, bandwidth: int) -> Modes:
        band = self._modes.head(self._check_bandwidth(bandwidth))
        if band.tied[-1]:
            untied = np.flatnonzero(~self._modes.tied) + 1
            nearest = [*untied[untied < bandwidth][-1:], *untied[untied > bandwidth][:1]]
            mend = f" A bandwidth of {' or '.join(map(str, nearest))} cuts none." if nearest else ""
            where, cause = self._describe_tie(band)
            warn(
                f"A bandwidth of {bandwidth} cuts through a tie at {where}, so the result is one "
                f"repeatable choice among many.{mend}{cause}",
                TieWarning,
            )
        return band

    def _describe_tie(self, band: Modes) -> tuple[str, str]:
        """Where the band ends; and a sentence on the cause, if one is known."""
        return f"frequency {band.sigma[-1]:.4g}", ""


def basis_layout(basis: BaseBasis) -> Layout:
    """Return the shape and labels of the vertices that a basis was computed on."""
    return basis._layout


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
