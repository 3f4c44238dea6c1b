"""The limit of the ODE of `propagate` as t goes to infinity, by sparse linear solves."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._linalg.solvers import GroundedLaplacian
from .._utils.typing import Array
from ._ode import LaplacianODE


class NoSteadyStateError(ValueError):
    """The state grows without bound at the vertices that are listed in ``args[0]``."""


class SteadyState:
    """The long-time behaviour of the Markov chain with the rates `ode.rates`.

    A closed class is a strongly connected component that the chain cannot leave, and in which
    nothing decays. Removing one vertex of each, its root, makes L + diag(decay) invertible. Solves
    with that matrix give the absorption probabilities and the stationary distributions, as in
    Kemeny and Snell, "Finite Markov Chains" (1960).
    """

    def __init__(self, ode: LaplacianODE) -> None:
        self.ode, rates = ode, ode.rates
        components = csgraph.connected_components(rates, connection="strong")[1]
        origins, ends = (components[vertices] for vertices in rates.nonzero())
        transient = np.append(origins[origins != ends], components[ode.decay > 0])
        recurrent = np.flatnonzero(~np.isin(components, transient))
        # The root is the most visited vertex, or probabilities relative to it could overflow.
        visits = _occupation_times(rates[recurrent][:, recurrent])
        recurrent = recurrent[np.argsort(-visits, kind="stable")]
        _, first, classes = np.unique(components[recurrent], return_index=True, return_inverse=True)
        self.roots = recurrent[first]
        self.members = sparse.csr_array(
            (np.ones(len(recurrent)), (classes, recurrent)), (len(first), ode.size)
        )
        self.others = np.setdiff1d(np.arange(ode.size), self.roots)
        self.to_roots = rates[self.others][:, self.roots]
        leaks = ode.decay[self.others] + self.to_roots.sum(axis=1)
        self.system = GroundedLaplacian(rates[self.others][:, self.others], leaks, n_solves=6)

    def limit(self, start: Array) -> Array:
        """Return the limit of the states that begin at `start`, or raise if there is none."""
        # Positive and negative inflows that cancel to nine digits count as balanced.
        gross_growth = self._project(np.abs(self.ode.inflow[:, np.newaxis]))
        if growing := np.flatnonzero(np.abs(self.growth) > 1e-9 * gross_growth).tolist():
            raise NoSteadyStateError(growing)
        return self.offset(start)

    def offset(self, start: Array) -> Array:
        """Return the intercept of the asymptote ``x(t) = offset + t * growth``."""
        return self._project(start) + self._particular_solution

    @cached_property
    def growth(self) -> Array:
        """The limit of dx/dt, as a column."""
        return self._project(self.ode.inflow[:, np.newaxis])

    @cached_property
    def _particular_solution(self) -> Array:
        """The `offset` for a start of zero, which is due to the inflow."""
        steady = self._solve((self.ode.inflow[:, np.newaxis] - self.growth)[self.others])
        return steady - self._project(steady)

    @cached_property
    def _stationary(self) -> sparse.csr_array:
        """The stationary distribution of each closed class, as a row."""
        from_roots = self.ode.rates[self.roots][:, self.others].sum(axis=0)
        weights = self._solve(from_roots[:, np.newaxis], "T")[:, 0]
        weights[self.roots] = 1
        return sparse.csr_array(self.members * weights / (self.members @ weights)[:, np.newaxis])

    def _project(self, columns: Array) -> Array:
        """Return the limit without inflow: the projection on the null space of L + diag(decay)."""
        if not (len(self.roots) and columns.any()):
            return 0 * columns
        if self.ode.conserves_mass:
            absorbed = self.to_roots.T @ self._solve(columns[self.others])[self.others]
            return self._stationary.T @ (columns[self.roots] + absorbed)
        means = self._stationary @ columns
        projected = self._solve(self.to_roots @ means)
        projected[self.roots] = means
        return projected

    def _solve(self, rhs: Array, trans: str | None = None) -> Array:
        """Solve for `rhs` at the vertices other than the roots, and pad with 0 at the roots."""
        solution = np.zeros((self.ode.size, rhs.shape[1]))
        if rhs.any():
            solution[self.others] = self.system.solve(rhs, trans or self.ode.trans)
        return solution


def _occupation_times(rates: sparse.csr_array, n_jumps: float = 1e4) -> Array:
    """Rank the vertices by the time that a walk of about `n_jumps` jumps spends at each.

    For symmetric rates the stationary distribution is uniform, and the degrees serve as a ranking.
    """
    degrees = rates.sum(axis=1)
    if not (rates != rates.T).nnz:
        return degrees
    leaks = np.where(degrees > 0, degrees / n_jumps, 1)
    return GroundedLaplacian(rates, leaks, n_solves=2).solve(np.ones((len(leaks), 1)), "T")[:, 0]
