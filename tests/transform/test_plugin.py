"""The package only adds to PyGSP, and its graphs work with PyGSP's functions."""

import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import paper
import pygsp
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import ugrm_pygsp as ug

X = np.arange(12.0) ** 2
#: Every public name of a PyGSP graph, with a call whose result must match PyGSP's own.
INHERITED = {
    **{
        name: lambda G, name=name: getattr(G, name)
        for name in "A D L N Ne W coherence d dw e lmax n_edges n_vertices lap_type".split()
    },
    **{
        name: lambda G, name=name: getattr(G, name)()
        for name in "get_edge_list has_loops is_connected is_directed is_weighted".split()
    },
    "U": lambda G: G.U * G.e @ G.U.T,
    "compute_differential_operator": lambda G: G.compute_differential_operator() or G.D,
    "compute_fourier_basis": lambda G: G.compute_fourier_basis() or G.e,
    "compute_laplacian": lambda G: G.compute_laplacian("normalized") or G.L,
    "dirichlet_energy": lambda G: G.dirichlet_energy(X),
    "div": lambda G: G.div(np.arange(G.n_edges)),
    "estimate_lmax": lambda G: G.estimate_lmax("bounds") or G.lmax,
    "gft": lambda G: np.linalg.norm(G.gft(X)),
    "grad": lambda G: G.grad(X),
    "igft": lambda G: G.igft(G.gft(X)),
    "set_coordinates": lambda G: G.set_coordinates("spring", seed=0) or G.coords,
    "set_signal": lambda G: G.set_signal(X, "x") or G.signals["x"],
    "subgraph": lambda G: G.subgraph([0, 1, 5]).W,
}
TESTED_ELSEWHERE = (
    "extract_components from_networkx to_networkx load save plot plot_signal logger plotting "
    "signals ugrm compute_ugrm_svd gft_svd igft_svd"
)
NEED_OTHER_PACKAGES = {
    "from_graphtool": "graph_tool",
    "to_graphtool": "graph_tool",
    "plot_spectrogram": "pyqtgraph",
}


def test_every_public_name_is_covered():
    names = {name for name in dir(pygsp.graphs.Graph(np.eye(2, k=1))) if name[0] != "_"}
    assert names == {*INHERITED, *TESTED_ELSEWHERE.split(), *NEED_OTHER_PACKAGES}


@pytest.mark.parametrize("is_product", [False, True])
@pytest.mark.parametrize("name", INHERITED)
def test_inherited_methods_match_pygsp(name, is_product, rng):
    G = ug.DirectedGraph(paper.random_weights(rng, 4 if is_product else 12))
    if is_product:
        G = ug.cartesian_product(G, ug.directed_path(3))
    results = [INHERITED[name](G), INHERITED[name](pygsp.graphs.Graph(G.W.copy()))]
    ours, theirs = (r.toarray() if sparse.issparse(r) else r for r in results)
    if isinstance(ours, str):
        assert ours == theirs
    else:
        assert_allclose(ours, theirs, rtol=0.02 if name == "lmax" else 1e-9, atol=1e-9)


@pytest.mark.parametrize(("name", "package"), NEED_OTHER_PACKAGES.items())
def test_methods_name_the_package_that_they_need(name, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=package.replace("_", ".")):
        getattr(ug.directed_path(3), name)(*[None] * (name == "from_graphtool"))


def test_pygsp_filters_and_plots_work_on_our_graphs():
    G = ug.cartesian_product(ug.directed_cycle(4), ug.directed_path(3))
    G.compute_fourier_basis()
    heat = pygsp.filters.Heat(G)
    assert_allclose(heat.filter(X), heat.filter(X, method="exact"), atol=1e-8)
    figure, ax = G.plot_signal(X)
    assert ax.figure is figure
    plt.close(figure)


def test_importing_adds_four_names_and_nothing_heavy():
    script = """
import sys, pygsp
before, loaded = dict(vars(pygsp.graphs.Graph)), set(sys.modules)
import ugrm_pygsp
after = vars(pygsp.graphs.Graph)
print(*sorted(name for name in after if after[name] is not before.get(name, 0)))
heavy = {"dask", "hyperopt", "joblib", "matplotlib", "networkx", "pandas", "pooch", "tqdm"}
print(*(set(sys.modules) - loaded) & heavy)
"""
    output = subprocess.check_output([sys.executable, "-W", "error", "-c", script], text=True)
    assert output.split() == ["compute_ugrm_svd", "gft_svd", "igft_svd", "ugrm"]


def test_pygsp_suite_has_the_same_outcomes(tmp_path):
    suite = Path(importlib.util.find_spec("pygsp").origin).parent / "tests"
    # Some of PyGSP's tests draw unseeded random numbers; both runs must draw the same.
    (tmp_path / "seeded.py").write_text(
        "import numpy as np, pytest\n"
        "unseeded = np.random.default_rng\n"
        "def pytest_runtest_setup():\n"
        "    np.random.seed(0)\n"
        "    shared = unseeded(0)\n"
        "    np.random.default_rng = lambda seed=None: shared if seed is None else unseeded(seed)\n"
    )
    command = [sys.executable, "-m", "pytest", str(suite), "-rA", "--tb=no", "-c", os.devnull]
    command += ["-p", "no:cacheprovider", "-p", "seeded", "--rootdir", str(suite)]
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONPATH": str(tmp_path)}

    def outcomes(*options):
        run = subprocess.run(
            [*command, *options], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return set(re.findall(r"^(PASSED|FAILED|ERROR|SKIPPED) (\S+)", run.stdout, re.MULTILINE))

    ours = outcomes("-p", "ugrm_pygsp")
    assert sum(outcome == "PASSED" for outcome, _ in ours) > 90
    assert ours == outcomes()
