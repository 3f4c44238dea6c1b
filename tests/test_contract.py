"""Every public function takes every form of graph and of signal, and gives the same numbers."""

import copy
import functools
import pickle
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pygsp
import pytest
import xarray as xr
from interface import functions_taking, public_functions
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import ugrm_pygsp as ug
from ugrm_pygsp import plotting
from ugrm_pygsp.learning.links import _predict as links

pytestmark = [
    pytest.mark.usefixtures("quick_fits"),
    pytest.mark.filterwarnings(
        "ignore:Noise cannot be told|The SVD basis was not available|The model knows"
    ),
]

# The first vertex only sends and the last only receives, so a pivot lacks a column and a row.
NAMES, STEPS, ORDER = list("abcdefg"), 5, [4, 0, 6, 2, 5, 1, 3]
_rng = np.random.default_rng(0)
W = np.triu(_rng.uniform(0.5, 2, (7, 7)) * (_rng.random((7, 7)) < 0.4), 2) + np.eye(7, k=1)
W[4, 2] = 0.3
EDGES = pd.DataFrame(
    [(NAMES[i], NAMES[j], W[i, j]) for i, j in np.argwhere(W)], columns=["source", "target", "w"]
)
x, X = _rng.normal(size=7), _rng.normal(size=(7, STEPS))


def as_networkx(kind):
    graph = kind()
    graph.add_nodes_from(NAMES)
    graph.add_weighted_edges_from(EDGES.itertuples(index=False))
    return graph


GRAPHS = {
    "edges": lambda: ug.DirectedGraph.from_edges(EDGES[::-1], weight="w"),
    "PyGSP": lambda: pygsp.graphs.Graph(W),
    "NetworkX": lambda: as_networkx(nx.DiGraph),
    "multigraph": lambda: as_networkx(nx.MultiDiGraph),
    "sparse array": lambda: sparse.csr_array(W),
    "sparse matrix": lambda: sparse.dok_matrix(W),
    "array": W.copy,
    "DataFrame": lambda: pd.DataFrame(W, NAMES, NAMES).iloc[:, ORDER],
    "pivot": lambda: EDGES.pivot(index="source", columns="target", values="w"),
    "DataArray": lambda: xr.DataArray(W, {"pre": NAMES, "post": NAMES}).isel(post=ORDER),
}


def as_series(values):
    """Shuffled; on a product, with a level for the stations and one for the steps."""
    table = pd.DataFrame(values, NAMES)
    series = table[0] if values.ndim == 1 else table.stack(future_stack=True)
    return (
        series.rename("x").rename_axis(["id", "step"][: values.ndim]).sample(frac=1, random_state=0)
    )


def as_attribute(values, G):
    G.set_signal(values, name := f"signal {len(G.signals)}")
    return name


SIGNALS = {
    "list": lambda values, G: values.tolist(),
    "mapping": lambda values, G: as_series(values).to_dict(),
    "Series": lambda values, G: as_series(values),
    "column of ids": lambda values, G: as_series(values).reset_index(),
    "DataArray": lambda values, G: as_series(values).sort_index().to_xarray().isel(id=ORDER),
    "attribute": as_attribute,
}


class Call(NamedTuple):
    #: Takes a graph, and a function that puts an array into the form under test.
    run: Callable
    kind: str = "plain"
    #: Whether the result is a signal, and so must be labelled.
    is_signal: bool = False


gappy, classes = np.where(np.arange(7) == 3, np.nan, x), np.array([0, 0, 1, np.nan, 1, 1, 0])
basis_of = ug.compute_ugrm_svd


def signal_from(run, kind="plain"):
    return Call(run, kind, is_signal=True)


def stored(G, given):
    G.set_signal(given, "kept")
    return G.signals["kept"]


def model_calls(kind, known):
    def fitted(G, features=None):
        return kind(G, features).fit(ug.DirectedGraph(G).labels, known)

    name = f"learning.{kind.__name__}"
    return {
        name: Call(lambda G, form: fitted(G, form(x)).held_out_),
        f"{name}.transfer": Call(lambda G, form: fitted(W, x).transfer(G, x[::-1]).error),
        f"{name}.update": Call(lambda G, form: fitted(G).update(G, form(known[::-1])).error),
    }


def outcome(make, G):
    """This graph has one cycle and is defective, and every form of it must be found so."""
    with pytest.raises(ValueError, match=r"-> ('c'|2)|0 occurs 4 times") as error:
        make(G)
    return str(error.value).count("->")


magnetic, wavelets, estimate_psd = (
    ug.bases.magnetic,
    ug.filters.JointWavelets,
    ug.filters.estimate_psd,
)
CALLS = {
    "Basis.interpolate": signal_from(lambda G, form: basis_of(G).interpolate(form(gappy), 3)),
    "bases.FourierBasis.bandlimit": signal_from(lambda G, form: magnetic(G).bandlimit(form(x), 3)),
    "bases.FourierBasis.energy_ratio": Call(lambda G, form: magnetic(G).energy_ratio(form(x), 3)),
    "bases.FourierBasis.filter": signal_from(lambda G, form: magnetic(G).filter(form(x), np.cos)),
    "bases.FourierBasis.interpolate": signal_from(
        lambda G, form: magnetic(G).interpolate(form(gappy), 1)
    ),
    "bases.FourierBasis.inverse": signal_from(lambda G, form: magnetic(G).inverse(x, like=form(x))),
    "bases.FourierBasis.transform": Call(lambda G, form: magnetic(G).transform(form(x))),
    "bases.causal": Call(lambda G, form: outcome(ug.bases.causal, G)),
    "bases.compare": Call(lambda G, form: [row["snr"] for row in ug.bases.compare(G, form(x), 4)]),
    "bases.eigen": Call(lambda G, form: outcome(ug.bases.eigen, G)),
    "bases.magnetic": Call(lambda G, form: magnetic(G).vectors),
    "bases.random_walk": Call(lambda G, form: ug.bases.random_walk(G).vectors),
    "bases.symmetrised": Call(lambda G, form: ug.bases.symmetrised(G).vectors),
    "Basis.bandlimit": signal_from(lambda G, form: basis_of(G).bandlimit(form(x), 3)),
    "Basis.energy_ratio": Call(lambda G, form: basis_of(G).energy_ratio(form(x), 3)),
    "Basis.error_bound": Call(lambda G, form: basis_of(G).error_bound(form(x), 3)),
    "Basis.filter": signal_from(lambda G, form: basis_of(G).filter(form(x), np.cos)),
    "Basis.inverse": signal_from(lambda G, form: basis_of(G).inverse(X.T[:2], like=form(x))),
    "Basis.responses": Call(lambda G, form: basis_of(G).responses(form(x))),
    "Basis.transform": Call(lambda G, form: basis_of(G).transform(form(x))),
    "DirectedGraph": Call(lambda G, form: ug.DirectedGraph(G)),
    "DirectedGraph.set_signal": Call(lambda G, form: stored(G, form(x))),
    "GapFiller": Call(lambda G, form: ug.GapFiller(G).fit_transform(gappy + X.T)),
    "Graph.gft_svd": Call(lambda G, form: G.gft_svd(form(x))),
    "Graph.igft_svd": signal_from(lambda G, form: G.igft_svd(X.T[:2], like=form(x))),
    "cartesian_product": Call(lambda G, form: ug.cartesian_product(G, G)),
    "compute_ugrm_svd": Call(lambda G, form: basis_of(G, 0.4, 0.9).U),
    "denoise": signal_from(lambda G, form: ug.denoise(G, form(x), 0.5).signal),
    "fill_gaps": signal_from(lambda G, form: ug.fill_gaps(G, form(gappy)).signal),
    "filter_joint": signal_from(lambda G, form: ug.filter_joint(G, form(X), np.add), "product"),
    "filter_signal": signal_from(lambda G, form: ug.filter_signal(G, form(x), np.cos)),
    "filters.JointWavelets": Call(lambda G, form: wavelets(G).atom(9, (1, 1)), "product"),
    "filters.JointWavelets.analyze": signal_from(
        lambda G, form: wavelets(G).synthesize(wavelets(G).analyze(form(X))), "product"
    ),
    "filters.PowerSpectrum.anomaly_scores": signal_from(
        lambda G, form: estimate_psd(G, X).anomaly_scores(form(X)), "product"
    ),
    "filters.PowerSpectrum.wiener": signal_from(
        lambda G, form: estimate_psd(G, x, 0.5).wiener(form(x))
    ),
    "filters.estimate_psd": signal_from(
        lambda G, form: estimate_psd(G, form(X)).sample(0), "product"
    ),
    "filters.spectral_graph": Call(lambda G, form: ug.filters.spectral_graph(G).L.toarray()),
    "find_outliers": signal_from(lambda G, form: ug.find_outliers(G, form(x))),
    "invert_filter": signal_from(lambda G, form: ug.invert_filter(G, form(x), np.exp)),
    "kron_reduction": Call(lambda G, form: ug.kron_reduction(G, np.arange(7) % 3 == 0)),
    "layered_graph": Call(lambda G, form: ug.layered_graph([G, W.T])),
    "learning.classify": signal_from(
        lambda G, form: ug.learning.classify(G, form(classes), form(x)).labels
    ),
    "learning.embed": Call(lambda G, form: np.asarray(ug.learning.embed(G, 3))),
    "learning.predict_links": Call(lambda G, form: ug.learning.predict_links(G).top().score.values),
    "learning.regress": signal_from(lambda G, form: ug.learning.regress(G, form(gappy)).signal),
    **model_calls(ug.learning.VertexClassifier, classes),
    **model_calls(ug.learning.VertexRegressor, gappy),
    "magnetic_laplacian": Call(lambda G, form: abs(ug.magnetic_laplacian(G, 0.2) - 1j * W)),
    "normalize": Call(lambda G, form: ug.normalize(G)),
    "plotting.animate_signal": Call(
        lambda G, form: plotting.animate_signal(G, form(X))._fig, "product"
    ),
    "plotting.plot_denoising": Call(
        lambda G, form: plotting.plot_denoising(G, form(x), form(2 * x), form(-x))
    ),
    "plotting.plot_energy": Call(lambda G, form: plotting.plot_energy(G, form(x), {"P": (0.5, 1)})),
    "plotting.plot_heatmap": Call(lambda G, form: plotting.plot_heatmap(G, form(X)), "product"),
    "plotting.plot_joint_spectrum": Call(
        lambda G, form: plotting.plot_joint_spectrum(G, form(X)), "product"
    ),
    "plotting.plot_links": Call(
        lambda G, form: plotting.plot_links(G, ug.learning.predict_links(G), 2)
    ),
    "plotting.plot_mode": Call(lambda G, form: plotting.plot_mode(G, 2)),
    "plotting.plot_operator_spectra": Call(
        lambda G, form: plotting.plot_operator_spectra(G, form(x))
    ),
    "plotting.plot_predictions": Call(
        lambda G, form: plotting.plot_predictions(G, ug.learning.classify(G, classes))
    ),
    "plotting.plot_product": Call(lambda G, form: plotting.plot_product(G), "product"),
    "plotting.plot_scalogram": Call(lambda G, form: plotting.plot_scalogram(G, form(X)), "product"),
    "plotting.plot_separable_spectrum": Call(
        lambda G, form: plotting.plot_separable_spectrum(G, form(X)), "product"
    ),
    "plotting.plot_signal": Call(lambda G, form: plotting.plot_signal(G, form(gappy))),
    "plotting.plot_singular_values": Call(lambda G, form: plotting.plot_singular_values(G)),
    "plotting.plot_snapshots": Call(
        lambda G, form: plotting.plot_snapshots(G, form(X), [1]), "product"
    ),
    "plotting.plot_spectrum": Call(lambda G, form: plotting.plot_spectrum(G, form(x))),
    "plotting.plot_stations": Call(
        lambda G, form: plotting.plot_stations(G, form(X), ug.fill_gaps(G, form(X)), [1]), "product"
    ),
    "propagate": signal_from(lambda G, form: ug.propagate(G, form(x), 1.5)),
    "split_travel": signal_from(lambda G, form: ug.split_travel(G, form(X)).along, "product"),
    "tune": Call(lambda G, form: ug.tune(G, form(x + 1), 3, clean=form(x), max_evals=4).score),
}
#: These take one kind of graph by their nature, or a table with a column for each station.
TESTED_ELSEWHERE = {
    *(f"DirectedGraph.from_{kind}" for kind in ("graphtool", "networkx", "pygsp")),
    *(f"GapFiller.{method}" for method in ("fill", "fit", "forecast", "transform")),
    *("metrics.bae", "metrics.snr", "learning.VertexClassifier.predict_proba"),
    *(
        f"learning.Vertex{kind}.{method}"
        for kind in ("Classifier", "Regressor")
        for method in ("fit", "predict", "suggest")
    ),
}
WITHOUT_GRAPH_OR_SIGNAL = {
    *("Basis.mode", "DenoisingResult.interval", "Graph.compute_ugrm_svd"),
    *("Basis.sampling_set", "bases.FourierBasis.sampling_set", "bases.FourierBasis.mode"),
    *(
        "bases.Comparison.to_pandas",
        "bases.Comparison.index",
        "learning.Links.score",
        "learning.Links.top",
    ),
    *(f"DirectedGraph.{name}" for name in "extract_components from_edges load plot save".split()),
    *(
        f"DirectedGraph.{name}"
        for name in "set_coordinates subgraph to_graphtool to_networkx".split()
    ),
    *("datasets.drifting_field", "datasets.load", "directed_cycle", "directed_path"),
    *(
        "experiments.paper_case",
        "experiments.paper_noise",
        "experiments.Reproduction.summary",
        "experiments.reproduce",
        "knn_graph",
        "space_time_graph",
    ),
    *("bases.fractional", "filters.PowerSpectrum.sample", "plotting.plot_psd"),
    *("filters.JointWavelets.atom", "filters.JointWavelets.synthesize"),
    *("learning.Regression.interval", "plotting.plot_kernel_weights", "plotting.plot_tuning"),
}


@pytest.fixture(autouse=True)
def links_of_few_edges(monkeypatch):
    monkeypatch.setattr(links, "_LEAST_EDGES", 1)


def test_no_public_function_is_missing():
    assert set(public_functions()) == {*CALLS, *TESTED_ELSEWHERE, *WITHOUT_GRAPH_OR_SIGNAL}
    assert not WITHOUT_GRAPH_OR_SIGNAL & (functions_taking("graph") | functions_taking("signal"))


def numbers_in(result):
    """Those of a graph, a figure or a table, in the order of the vertices."""
    result = (
        result[0] if isinstance(result, tuple) and isinstance(result[0], plt.Figure) else result
    )
    if isinstance(result, plt.Figure):
        drawn = [artist for ax in result.axes for artist in (*ax.collections, *ax.images)]
        parts = [artist.get_array() for artist in drawn if artist.get_array() is not None]
        parts += [artist.get_offsets() for ax in result.axes for artist in ax.collections]
        parts += [line.get_ydata() for ax in result.axes for line in ax.lines]
        plt.close(result)
        return np.concatenate([np.ma.filled(np.ma.ravel(part) * 1.0, np.nan) for part in parts])
    if isinstance(result, ug.DirectedGraph):
        return result.W.toarray()
    if isinstance(result, xr.DataArray):
        result = result.to_series()
    if isinstance(result, pd.DataFrame):
        result = result.set_index(list(result.columns.drop("x")))["x"]
    return np.ravel(result.sort_index() if isinstance(result, pd.Series) else result) * 1.0


def run(name, graph, signal=lambda values, G: values):
    call = CALLS[name]
    G = ug.cartesian_product(graph, ug.directed_path(STEPS)) if call.kind == "product" else graph
    return call.run(G, lambda values: signal(values, G))


@functools.cache
def expected(name):
    numbers = numbers_in(run(name, ug.DirectedGraph(W)))
    assert np.size(numbers)
    return numbers


@pytest.mark.parametrize("name", sorted(functions_taking("graph") - TESTED_ELSEWHERE))
def test_every_form_of_graph(name):
    for form, build in GRAPHS.items():
        graph = build()
        before = copy.deepcopy(graph)
        assert_allclose(numbers_in(run(name, graph)), expected(name), atol=1e-9, err_msg=form)
        assert_array_equal(*(ug.DirectedGraph(given).W.toarray() for given in (graph, before)))
        assert not hasattr(graph, "_ugrm_basis")


@pytest.mark.parametrize("name", sorted(functions_taking("signal") - TESTED_ELSEWHERE))
def test_every_form_of_signal(name):
    for form, convert in SIGNALS.items():
        result = run(name, ug.DirectedGraph(W, labels=NAMES), convert)
        assert_allclose(numbers_in(result), expected(name), atol=1e-9, err_msg=form)
        if CALLS[name].is_signal:
            kind = {"list": np.ndarray, "column of ids": pd.DataFrame, "DataArray": xr.DataArray}
            assert isinstance(
                result, pd.Series if "learning" in name else kind.get(form, pd.Series)
            )


@pytest.mark.parametrize("name", sorted(functions_taking("signal") - TESTED_ELSEWHERE))
def test_a_wrong_label_or_name_is_an_error_that_names_it(name):
    def misspelt(values, G):
        return as_series(values).rename({"c": "sea"})

    for convert in (misspelt, lambda *given: misspelt(*given).to_dict(), lambda *_: "sea"):
        with pytest.raises(ValueError, match="'sea'"):
            run(name, ug.DirectedGraph(W, labels=NAMES), convert)


@pytest.mark.parametrize("name", sorted(functions_taking("signal") & functions_taking("graph")))
def test_an_array_on_nodes_that_are_numbered_out_of_order_gets_a_warning(name):
    graph = nx.relabel_nodes(as_networkx(nx.DiGraph), dict(zip(NAMES, ORDER, strict=True)))
    with pytest.warns(ug.DataWarning, match="order of the vertices, which is 4, 0, 6"):
        run(name, graph)


@pytest.mark.parametrize("form", ["mapping", "Series", "DataArray"])
def test_the_metrics_match_labels(form):
    estimate, clean = SIGNALS[form](x + 0.5, None), dict(zip(NAMES, x, strict=True))
    assert ug.metrics.bae(estimate, clean) == pytest.approx(0.5)
    assert ug.metrics.snr(estimate, clean) == pytest.approx(ug.metrics.snr(x + 0.5, x))


@pytest.mark.parametrize("form", ["sparse array", "pivot", "NetworkX"])
def test_a_filler_keeps_any_graph_and_takes_a_mapping(form):
    readings = X + gappy[:, np.newaxis]
    filler = ug.GapFiller(GRAPHS[form]()).fit(dict(zip(NAMES, readings, strict=True)))
    filled = pickle.loads(pickle.dumps(filler)).transform({NAMES[v]: readings[v] for v in ORDER})
    assert_allclose(filled[NAMES].to_numpy().ravel(), expected("GapFiller"))
