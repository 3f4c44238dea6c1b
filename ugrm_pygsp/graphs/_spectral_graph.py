"""A PyGSP graph whose Laplacian is 4 P'P, so that PyGSP's own functions follow direction."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._linalg.operator import Operator, beta_of
from .._linalg.solvers import find_modes, largest_sigma
from .._utils.checks import check_choice, check_count
from .._utils.memory import require_memory
from .._utils.storage import stored
from .._utils.typing import Array
from ._classes.directed import DirectedGraph
from ._classes.layered import LayeredGraph
from ._classes.product import ProductGraph
from ._reading import to_topology

# PyGSP's Kron reduction, sparsification and pyramids assume that L has no positive entry off its
# diagonal. They refuse any `lap_type` but "combinatorial", so this one has its own name.
_LAP_TYPE = "ugrm"


@stored
class SpectralGraph(DirectedGraph):
    """A graph with L = D D', where D' is 2 P for the "right" side, and 2 P' for the "left".

    It has the edges of the graph that it was made from, and overrides all that PyGSP derives from
    the symmetrised weights.
    """

    alpha: float
    k: float
    side: str
    _U: Any
    _D: Any
    _lmax_method: str | None

    @staticmethod
    def of(graph: DirectedGraph, alpha: float, k: float, side: str) -> SpectralGraph:
        """Return a copy of `graph`, of the spectral class that keeps its factors or layers."""
        kinds = {ProductGraph: SpectralProduct, LayeredGraph: SpectralLayers}
        cls = next((new for old, new in kinds.items() if isinstance(graph, old)), SpectralGraph)
        spectral: SpectralGraph = object.__new__(cls)
        own: Any = vars(spectral)
        own.update(vars(graph), alpha=alpha, k=k, side=side, lap_type=_LAP_TYPE)
        for name in own.keys() & {"_adjacency", "coords", "signals", "plotting"}:
            own[name] = copy.deepcopy(own[name])
        for name in ("L", "_ugrm_basis", "spectr"):
            own.pop(name, None)
        own.update(dict.fromkeys("_d _dw _lmax _lmax_method _U _e _coherence _D".split()))
        spectral._operator()  # refuses the zero matrix
        return spectral

    def has_parameters_of(self, operator: Operator) -> bool:
        return (self.alpha, beta_of(self.alpha, self.k)) == (operator.alpha, operator.beta)

    def _operator(self) -> Operator:
        return Operator.nonzero(to_topology(self)[0], self.alpha, self.k)

    def _gradient_matrix(self) -> sparse.csr_matrix:
        P = self._operator().matrix
        return sparse.csr_matrix(2 * (P if self.side == "right" else P.T))

    @cached_property
    def L(self) -> sparse.csr_matrix:
        """4 P'P, or 4 P P'. It joins every two vertices that share a row of the gradient."""
        gradient = self._gradient_matrix()
        n_entries = min(self.N**2, int((np.diff(gradient.indptr).astype(float) ** 2).sum()))
        require_memory(
            40 * n_entries,  # PyGSP's Chebyshev filter makes two copies
            f"A Laplacian 4 P'P with {n_entries:,} entries, most of them around hubs,",
            f"Pass the design to ugrm_pygsp.filter_signal(..., side={self.side!r}), which does not "
            "form it.",
        )
        return sparse.csr_matrix(gradient.T @ gradient)

    def compute_laplacian(self, lap_type: str = "combinatorial") -> None:
        """Do nothing for "combinatorial", since L is formed on first use; refuse any other type."""
        if lap_type not in ("combinatorial", _LAP_TYPE):
            raise ValueError(
                f"The Laplacian of a spectral graph is 4 P'P. PyGSP's lap_type={lap_type!r} would "
                "replace it with one that ignores direction. For normalised weights, use "
                "spectral_graph(ugrm_pygsp.normalize(G))."
            )

    def compute_fourier_basis(self, n_eigenvectors: int | None = None) -> None:
        """Set `e` to the lowest values of 4 sigma^2, and `U` to their singular vectors."""
        count = self.N if n_eigenvectors is None else n_eigenvectors
        count = check_count("n_eigenvectors", count, self.N)
        if self._U is not None and count <= self._U.shape[1]:
            return
        operator = self._operator()
        if operator.beta > 0:  # the modes of P descend, and those of -P ascend
            operator = replace(operator, alpha=-operator.alpha, beta=-operator.beta)
        modes = find_modes(operator, n_modes=count if operator.ascending else None)
        which = slice(None) if operator.ascending else slice(-1, -count - 1, -1)
        self._U = np.ascontiguousarray(modes.vectors(left=self.side == "left", which=which))
        self._e = 4 * modes.sigma[which] ** 2
        if count == self.N:
            self._lmax, self._lmax_method = self._e[-1], "fourier"
            self._coherence = np.abs(self._U).max()

    def estimate_lmax(self, method: str = "lanczos") -> None:
        """Bound the largest eigenvalue without forming L. As in PyGSP, "lanczos" adds 1%."""
        check_choice("method", method, ("lanczos", "bounds"))
        if method == self._lmax_method:
            return
        operator = self._operator()
        if method == "bounds":
            self._lmax = 4 * operator.norm_bound**2
        else:
            self._lmax = 1.01 * 4 * largest_sigma(operator, rtol=1e-4) ** 2
        self._lmax_method = method

    def igft(self, s_hat: Any) -> Array:
        """Return ``U @ s_hat``. Unlike PyGSP's, it also works in a partial basis."""
        if np.shape(s_hat)[:1] != self.e.shape:
            raise ValueError(
                f"s_hat must have a row for each of the {len(self.e)} eigenvectors; got shape "
                f"{np.shape(s_hat)}."
            )
        return np.tensordot(self.U, s_hat, 1)

    def compute_differential_operator(self) -> None:
        """Set `D`, which is N x N: the gradient has a value for each vertex, not for each edge."""
        self._D = self._gradient_matrix().T

    @property
    def D(self) -> sparse.csc_matrix:
        if self._D is None:
            self.compute_differential_operator()
        return self._D

    def div(self, y: Any) -> Array:
        """Apply the adjoint of `grad`, so that ``div(grad(x))`` is ``L @ x``."""
        return self.D @ self._check_signal(y)

    @property
    def d(self) -> Array:
        """The number of edges that enter each vertex, or with ``degree="out"`` that leave it."""
        return self.W.getnnz(axis=int(self.degree == "out"))

    @property
    def dw(self) -> Array:
        """The weighted degrees that P uses."""
        return np.ravel(self.W.sum(axis=int(self.degree == "out")))

    def subgraph(self, vertices: Any) -> SpectralGraph:
        """Return the spectral graph of the subgraph on some vertices."""
        return self.of(super().subgraph(vertices), self.alpha, self.k, self.side)

    def __repr__(self, limit: int | None = None) -> str:
        return "SpectralGraph(" + super().__repr__(limit).partition("(")[2]

    def _get_extra_repr(self) -> dict[str, Any]:
        own = {"alpha": f"{self.alpha:.4g}", "k": f"{self.k:.4g}", "side": repr(self.side)}
        return super()._get_extra_repr() | own


@stored
class SpectralProduct(SpectralGraph, ProductGraph):
    """The spectral graph of a Cartesian product."""


@stored
class SpectralLayers(SpectralGraph, LayeredGraph):
    """The spectral graph of a layered graph."""
