"""Warn where the default two-sided filter distorts the constant level of a signal.

For the Laplacian, P 1 = 0, but P' 1 is 0 only if each vertex's in- and out-degree are equal. So the
two-sided filter maps a level m to m h(0) 1 + m (h(sqrt(P P')) - h(0)) 1 / 2. The second term is a
pattern of the graph, and not of the signal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from .._linalg.operator import Operator, golub_kahan_steps
from .._utils.alerts import DataWarning, warn
from .._utils.checks import Default
from .._utils.norms import column_norms
from .._utils.typing import Array

# The distortion that is reported, as a fraction of the signal's standard deviation.
_MAX_DISTORTION = 0.1


@dataclass(frozen=True, eq=False)
class LevelCheck:
    """Checks signals for the filters whose `gains`, a row for each, are functions of sigma."""

    operator: Operator
    gains: Callable[[Array], Array]
    side: str

    def __call__(self, columns: Array) -> Array:
        """Warn if the level of a column is distorted, and return the columns."""
        is_checked = isinstance(self.side, Default) and columns.size and self.operator.is_laplacian
        if not is_checked or self.operator.is_symmetric:
            return columns
        means, root = columns.mean(axis=0), np.sqrt(len(columns))
        deviations = column_norms(columns - means) / root
        # A mean within four standard errors of 0 is no level, so that white noise never warns.
        levels = np.abs(means) - 4 * deviations / root
        limits = _MAX_DISTORTION * deviations
        if (levels > limits).any() and (is_distorted := levels * self._leakage > limits).any():
            warn(
                f'The default side="both" does not keep a constant on this graph, so the signal\'s '
                f"mean of {means[is_distorted][0]:.4g} adds a pattern of the graph to the result. "
                'Use side="right", or subtract the mean. Pass side="both" to keep the paper\'s '
                "filter without this warning.",
                DataWarning,
            )
        return columns

    @cached_property
    def _leakage(self, n_steps: int = 4) -> float:
        """Estimate the RMS distortion of a level of 1, as a fraction of the largest gain.

        Golub-Kahan iteration gives a Gauss quadrature rule for the spectrum of the constant in U.
        Its few nodes could miss a narrow band, so each takes the largest |h - h(0)| below it.
        """
        P, ones = self.operator.normalised().action, np.ones((self.operator.size, 1))
        entries = [step[1:] for step in islice(golub_kahan_steps(P.T, ones), n_steps)]
        diagonal, off_diagonal = np.transpose(entries)[0]
        _, nodes, Vt = np.linalg.svd(np.diag(diagonal) + np.diag(off_diagonal[:-1], 1))
        sigma = np.union1d(nodes, nodes[0] * np.append(0, np.geomspace(1e-12, 1, 1000)))
        with np.errstate(all="ignore"):
            gains = self.gains(self.operator.norm_bound * sigma)
            gains = np.nan_to_num(gains / np.abs(gains).max(axis=1, keepdims=True))
        envelope = np.maximum.accumulate(np.abs(gains - gains[:, :1]), axis=1)
        squares = envelope[:, np.searchsorted(sigma, nodes)] ** 2 @ Vt[:, 0] ** 2
        return float(np.sqrt(squares.max()) / 2)
