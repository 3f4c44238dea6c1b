"""`propagate` beside SciPy's `expm_multiply`, and the false alarms of `split_travel`."""

import numpy as np
from learning import with_hubs
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from tables import header, row, timed

import ugrm_pygsp as ug


def best_of(count, *call):
    return min((timed(*call) for _ in range(count)), key=lambda run: run[1])


def propagation(rng):
    header("Graph", "t", "keep", "Time over SciPy's", "Relative error")
    path, hubs = ug.directed_path(200_000), ug.DirectedGraph(with_hubs(20_000, rng)[0])
    for name, G, t in (("A path of 200,000", path, 30), ("20,000 with hubs", hubs, 1)):
        for keep, axis in (("constant", 1), ("mass", 0)):
            inflow, x = sparse.csr_array(G.W.T), rng.random(G.N)
            L = sparse.diags_array(inflow.sum(axis=axis)) - inflow
            ours, seconds = best_of(5, ug.propagate, G, x, t, keep)
            exact, baseline = best_of(3, expm_multiply, -t * L, x)
            error = np.linalg.norm(ours - exact) / np.linalg.norm(exact)
            row(name, t, keep, f"{seconds / baseline:.2f}", f"{error:.0e}")


def false_alarms(rng, n_records=400):
    """Nothing travels: the stations share a season and a drift, and each wanders by itself."""
    G, steps = ug.cartesian_product(ug.directed_path(12), ug.directed_path(200)), np.arange(200)
    alarms = 0
    for _ in range(n_records):
        shared = rng.uniform(1, 3, (12, 1)) * (np.sin(steps / 4) + steps / 100)
        record = shared + 0.1 * rng.normal(size=G.shape).cumsum(axis=1)
        alarms += ug.split_travel(G, record).p_value < 0.05
    header("Records", "False alarms at the 5% level")
    row(n_records, f"{alarms / n_records:.1%}")


if __name__ == "__main__":
    propagation(np.random.default_rng(0))
    false_alarms(np.random.default_rng(0))
