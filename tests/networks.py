"""Directed graphs with hubs, sources or no geometry, and signals on them."""

import numpy as np
from scipy import sparse


def from_edges(origins, targets, n):
    kept = np.not_equal(origins, targets)
    pairs = np.asarray(origins)[kept], np.asarray(targets)[kept]
    return (sparse.csr_array((np.ones(kept.sum()), pairs), shape=(n, n)) > 0).astype(float)


def citations(n, hub_share=0.0, topics=4, seed=0):
    """Each paper cites two older ones, mostly on its topic. Also returns a value for each topic."""
    rng, papers = np.random.default_rng(seed), np.tile(np.arange(topics, n), 2)
    topic = np.where(rng.random(len(papers)) < 0.96, papers, rng.integers(n, size=len(papers)))
    cited = (rng.random(len(papers)) ** 3 * (papers // topics)).astype(
        int
    ) * topics + topic % topics
    fans = np.arange(topics, int(hub_share * n), topics)
    W = from_edges(np.append(papers, fans), np.append(cited, 0 * fans), n)
    return W, np.linspace(-1.4, 1.4, topics)[np.arange(n) % topics]


def peer_to_peer(n, degree=3, seed=0):
    """Random edges; nearly every vertex is fed by one."""
    rng = np.random.default_rng(seed)
    targets = np.append(np.arange(n), rng.integers(n, size=(degree - 1) * n))
    return from_edges(rng.integers(n, size=len(targets)), targets, n)


def rivers(n, basins=1, seed=0):
    """A forest in which each reach flows into one of the few before it."""
    reaches = np.arange(basins, n)
    below = reaches - np.random.default_rng(seed).integers(1, 4, size=len(reaches)) * basins
    return from_edges(reaches, np.where(below < 0, reaches % basins, below), n)


def streets(side):
    """A grid whose streets are busier one way. Also returns a smooth signal."""
    grid = np.arange(side**2).reshape(side, side)
    W = from_edges(np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:]), side**2)
    x = np.add.outer(np.sin(np.arange(side) / 9), np.cos(np.arange(side) / 11)).ravel()
    return W + W.T / 2, (x - x.mean()) / x.std()
