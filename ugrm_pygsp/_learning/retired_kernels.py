"""Kernels that earned nothing. No fit uses them, but fillers stored by 0.4 weigh them."""

from __future__ import annotations

from scipy import sparse

from .covariances import Gram
from .graph_kernels import balanced, damp, roles_of, standardised, unit_rows


def retired_kernel(name: str, W: sparse.csr_array) -> Gram:
    if name == "degrees: linear":
        return Gram.of(standardised(roles_of(W))[:, :4])
    kind, variant = name.split(": ")
    links = sparse.csr_array(damp(W).T if kind == "receives alike" else damp(W))
    return Gram.of({"sigma^2": balanced, "cosine": unit_rows}[variant](links))
