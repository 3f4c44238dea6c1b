"""Where a flow ends up, by sparse solves."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._linalg.solvers import LeakyLaplacian
from .._utils.typing import Array
from ._flow import Flow

# Sources and sinks are balanced if they cancel to this share.
_BALANCED = 1e-9
# The likeliest vertex of a trap is sought by a walk of so many jumps.
_JUMPS = 1e4


class NoLimit(ValueError):
    """The state grows without end at some vertices."""

    def __init__(self, vertices: list[int]) -> None:
        super().__init__(vertices)
        self.vertices = vertices


class Rest:
    """A trap is a strongly connected part that `flow.walk` cannot leave, and where nothing decays.

    Without one root in each trap, L is invertible. The solves below are those of the chances of
    absorption and of the stationary law, in Kemeny and Snell's "Finite Markov Chains" (1960).
    """

    def __init__(self, flow: Flow) -> None:
        self.flow, walk = flow, flow.walk
        parts = csgraph.connected_components(walk, connection="strong")[1]
        origins, ends = (parts[vertices] for vertices in walk.nonzero())
        is_trapped = ~np.isin(parts, np.append(origins[origins != ends], parts[flow.decay > 0]))
        trapped = np.flatnonzero(is_trapped)
        # Beside a root that is hardly ever visited, the others' shares would overflow.
        trapped = trapped[np.argsort(-_visits(walk[trapped][:, trapped]), kind="stable")]
        _, firsts, traps = np.unique(parts[trapped], return_index=True, return_inverse=True)
        self.roots = trapped[firsts]
        self.members = sparse.csr_array(
            (np.ones(len(trapped)), (traps, trapped)), (len(firsts), flow.size)
        )
        self.others = np.setdiff1d(np.arange(flow.size), self.roots)
        self.to_roots = walk[self.others][:, self.roots]
        leaks = flow.decay[self.others] + self.to_roots.sum(axis=1)
        self.system = LeakyLaplacian(walk[self.others][:, self.others], leaks, n_solves=6)

    def limit(self, start: Array) -> Array:
        inflow = self.flow.inflow[:, np.newaxis]
        is_growing = np.abs(self.growth) > _BALANCED * self._settle(np.abs(inflow))
        if is_growing.any():
            raise NoLimit(np.flatnonzero(is_growing).tolist())
        return self.level(start)

    def level(self, start: Array) -> Array:
        """At a late time t, the state is this plus t times the `growth`."""
        return self._settle(start) + self._driven

    @cached_property
    def growth(self) -> Array:
        return self._settle(self.flow.inflow[:, np.newaxis])

    @cached_property
    def _driven(self) -> Array:
        steady = self._solve((self.flow.inflow[:, np.newaxis] - self.growth)[self.others])
        return steady - self._settle(steady)

    @cached_property
    def _shares(self) -> sparse.csr_array:
        """For each trap, the share of its time that the walk spends at each vertex."""
        from_roots = self.flow.walk[self.roots][:, self.others].sum(axis=0)
        weights = self._solve(from_roots[:, np.newaxis], "T")[:, 0]
        weights[self.roots] = 1
        return sparse.csr_array(self.members * weights / (self.members @ weights)[:, np.newaxis])

    def _settle(self, columns: Array) -> Array:
        """Their limit without any inflow."""
        if not (len(self.roots) and columns.any()):
            return 0 * columns
        if self.flow.keeps_mass:
            arrived = self.to_roots.T @ self._solve(columns[self.others])[self.others]
            return self._shares.T @ (columns[self.roots] + arrived)
        means = self._shares @ columns
        settled = self._solve(self.to_roots @ means)
        settled[self.roots] = means
        return settled

    def _solve(self, targets: Array, trans: str | None = None) -> Array:
        """`targets` are at the other vertices. The solution is 0 at the roots."""
        solution = np.zeros((self.flow.size, targets.shape[1]))
        if targets.any():
            solution[self.others] = self.system.solve(targets, trans or self.flow.trans)
        return solution


def _visits(walk: sparse.csr_array) -> Array:
    """Nearly the time that a long walk spends at each vertex."""
    degrees = walk.sum(axis=1)
    if not (walk != walk.T).nnz:
        return degrees
    leaks = np.where(degrees > 0, degrees / _JUMPS, 1)
    return LeakyLaplacian(walk, leaks, n_solves=2).solve(np.ones((len(leaks), 1)), "T")[:, 0]
