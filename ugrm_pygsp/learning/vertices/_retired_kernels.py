"""Kernels that earned nothing. No fit uses them, but fillers stored by 0.4 weigh them."""

from __future__ import annotations

from scipy import sparse

from ._covariances import Gram
from ._graph_kernels import balanced, damp, roles_of, standardised


def retired_kernel(name: str, W: sparse.csr_array) -> Gram:
    if name == "degrees: linear":
        return Gram.of(standardised(roles_of(W))[:, :4])
    links = {
        "sends alike: sigma^2": W,
        "receives alike: sigma^2": W.T,
        "shared neighbours: sigma^2": W,
    }[name]
    return Gram.of(balanced(damp(sparse.csr_array(links))))
