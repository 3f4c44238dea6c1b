"""Synthetic directed graphs with hubs, sources or no geometry, and a signal on each."""

import numpy as np
from scipy import sparse

N_GROUPS = 5


def from_edges(origins, targets, n):
    kept = origins != targets
    counts = sparse.csr_array((np.ones(kept.sum()), (origins[kept], targets[kept])), shape=(n, n))
    return counts.sign()


def group_values(n):
    return np.linspace(-1.4, 1.4, N_GROUPS)[np.arange(n) % N_GROUPS]


def within_group(vertices, choices, rng):
    """Move each choice into its vertex's group, but for one in twenty."""
    moved = choices - choices % N_GROUPS + vertices % N_GROUPS
    return np.where(rng.random(len(vertices)) < 0.95, moved, choices)


def citations(n, skew=2):
    """Each paper cites two older ones. Many are never cited; a large `skew` makes hubs."""
    rng, papers = np.random.default_rng(0), np.tile(np.arange(N_GROUPS, n), 2)
    older = (rng.random(len(papers)) ** skew * (papers - papers % N_GROUPS)).astype(int)
    return from_edges(papers, within_group(papers, older, rng), n), group_values(n)


def peer_to_peer(n):
    """Each peer is linked to from three others at random."""
    rng, peers = np.random.default_rng(0), np.tile(np.arange(n), 3)
    return from_edges(
        within_group(peers, rng.integers(n, size=3 * n), rng), peers, n
    ), group_values(n)


NETWORKS = {
    "Hubs": lambda n: citations(n, skew=6),
    "Sources": citations,
    "No geometry": peer_to_peer,
}
