"""What earlier releases stored still opens."""

import gzip
import io
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from examples import FORMATS, STORED, assert_same_graph, rich_graph
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import ugrm_pygsp as ug


@pytest.mark.parametrize("fmt", FORMATS)
def test_files_of_the_first_release_open(fmt):
    assert_same_graph(ug.DirectedGraph.load(STORED / f"format_1.{fmt}"), rich_graph())


def test_pickles_of_the_first_release_open():
    G, x, z, best, result = pickle.loads((STORED / "release_0.1.pickle").read_bytes())
    assert_same_graph(G.factors[0], rich_graph())
    assert_allclose(G.gft_svd(x), z, atol=1e-12)
    assert best.score == best.history.score.min()
    assert result.signal.shape == G.shape == (4, 3, 2)
    assert (result.std, result.periods) == (None, ())
    with pytest.raises(ValueError, match="release 0.1"):
        result.interval()


def test_pickles_of_the_second_release_open():
    G, result, interval = pickle.loads((STORED / "release_0.2.pickle").read_bytes())
    assert G.factors[0].labels == ("a", "b", "c")
    assert_allclose(result.interval(0.8), interval)


class AnyNumPy(pickle.Unpickler):
    """The files were written under NumPy 2, whose module `rec` NumPy 1 cannot import."""

    def find_class(self, module, name):
        return getattr(np.rec, name) if module == "numpy.rec" else super().find_class(module, name)


def stored(name, release="0.3"):
    with gzip.open(STORED / f"{name}_{release}.pickle.gz") as file:
        return AnyNumPy(file).load()


@pytest.fixture(scope="module")
def third():
    return stored("release")


@pytest.mark.parametrize("commit", ["92e7659", "967b4c4"])
def test_files_with_stamps_in_a_named_zone_open(commit):
    hours = pd.date_range("2024-03-31", periods=4, freq="h", tz="Europe/Paris")
    G = ug.cartesian_product(
        ug.directed_cycle(3, labels=list("abc")), ug.directed_path(4, labels=hours)
    )
    assert_same_graph(ug.DirectedGraph.load(STORED / f"zoned_{commit}.graphml"), G)


@pytest.mark.parametrize("fmt", FORMATS)
@pytest.mark.parametrize(("name", "shape"), [("layered", (3, 3)), ("weighted", (6,))])
def test_files_of_the_third_release_open(name, shape, fmt, third):
    G = ug.DirectedGraph.load(STORED / f"{name}_0.3.{fmt}.gz")
    assert_same_graph(G, third[name])
    assert G.shape == shape


def test_every_kind_of_basis_opens(third):
    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            assert not (isinstance(found, type) and issubclass(found, LinearOperator))
            return found

    for G, basis, z, y in third["bases"].values():
        x = np.cos(np.arange(G.N) ** 2.0)
        assert_allclose(G.gft_svd(x), z, atol=1e-12)
        assert_allclose(Reader(io.BytesIO(pickle.dumps(basis))).load().inverse(z), y, atol=1e-12)


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas opens no pickle of a later pandas")
def test_tables_of_the_third_release_open():
    for result, interval in stored("tables").values():
        assert_allclose(np.asarray(result.interval(0.8)), interval)


def test_results_of_the_third_release_open(third):
    for result, interval in third["results"].values():
        assert_allclose(np.asarray(result.interval(0.8)), interval)
    best = third["tuned"]["plain"]
    resumed = ug.tune(*third["problem"], 20, max_evals=8, resume=best)
    # The best trials are scored again, and so round as this machine's LAPACK does.
    assert_allclose(resumed.history.score[:6], best.history.score, rtol=1e-12)
    assert len(third["tuned"]["all"].weights) == 2


@pytest.mark.parametrize("name", stored("gap_fillers"))
def test_fillers_of_the_third_release_fill_no_worse(name):
    kept = stored("gap_fillers")[name]
    truth, table, stamps = kept["truth"], kept["readings"], kept["stamps"]
    index = 100 + 5 * np.arange(len(table))
    if isinstance(stamps, dict):
        freq = pd.offsets.MonthEnd() if stamps["freq"] == "ME" else stamps["freq"]
        index = pd.date_range(periods=len(table), **stamps | {"freq": freq})
    new = (pd.DataFrame(table, index) if stamps else table)[-48:-4]
    filler = pickle.loads(pickle.dumps(kept["filler"]))
    filled, ahead = filler.transform(new), filler.forecast(new, 4).signal
    if stamps:
        assert list(ahead.index) == list(index[-4:])
    assert np.array_equal(np.isnan(filled), np.isnan(kept["filled"]))
    for now, then, true in (
        (filled, kept["filled"], truth[-48:-4]),
        (ahead, kept["ahead"], truth[-4:]),
    ):
        assert np.nanmean(np.abs(np.asarray(now) - true)) <= 1.01 * np.nanmean(np.abs(then - true))


def test_a_pickle_opens_before_the_package_is_imported():
    script = "import pickle; print(pickle.loads(b'cugrm_pygsp._denoising.result\\nErrorBars\\n.'))"
    assert "ErrorBars" in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize("fmt", FORMATS)
def test_files_of_the_fourth_release_open(fmt):
    expected = stored("release", "0.4")["graph"]
    assert_same_graph(ug.DirectedGraph.load(STORED / f"classes_0.4.{fmt}.gz"), expected)


def assert_results_are_whole(kept):
    (regression, interval), (classification, labels) = kept["regression"], kept["classification"]
    assert isinstance(regression, ug.learning.Regression)
    assert_allclose(regression.interval(0.8), interval)
    assert isinstance(classification, ug.learning.Classification)
    assert list(classification.classes[np.argmax(classification.probabilities, axis=1)]) == labels
    parts, record = kept["travel"]
    assert isinstance(parts, ug.TravelParts)
    assert_allclose(parts.along + parts.against + parts.standing, record)


def test_pickles_of_the_fourth_release_open():
    kept = stored("release", "0.4")
    assert_results_are_whole(kept)
    assert_allclose(kept["graph"].gft_svd(kept["graph"].signals["size"]), kept["coefficients"])
    assert kept["functions"][:2] == [ug.learning.classify, ug.learning.regress]


def assert_fills_as_it_did(kept):
    for filler in (kept["filler"], pickle.loads(pickle.dumps(kept["filler"]))):
        result = filler.fill(kept["readings"])
        assert result.fill_weights["kriging"] > 0.5
        assert_allclose(result.signal, kept["signal"], atol=1e-4)
        # The error bars come from random draws, which differ with the processor's rounding.
        assert np.mean(result.std) == pytest.approx(np.mean(kept["std"]), rel=0.15)


@pytest.mark.filterwarnings("ignore:Nothing informs")  # one vertex has no edges
@pytest.mark.parametrize("name", stored("gap_fillers", "0.4"))
def test_fillers_of_the_fourth_release_fill_silent_stations_alike(name):
    assert_fills_as_it_did(stored("gap_fillers", "0.4")[name])


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas opens no pickle of a later pandas")
def test_tables_of_the_fourth_release_open():
    kept = stored("tables", "0.4")
    assert_results_are_whole(kept)
    assert_fills_as_it_did(kept["filler"])
    assert_allclose(kept["result"][0].interval(0.8), kept["result"][1])


@pytest.fixture(scope="module", params=["as stored", "stored again"])
def fifth(request):
    kept = stored("release", "0.5")
    return kept if request.param == "as stored" else pickle.loads(pickle.dumps(kept))


def test_link_models_of_the_fifth_release_score_alike(fifth):
    for links, pairs, scores, best in fifth["links"].values():
        assert_allclose(links.score(pairs), scores, atol=1e-3)  # they are in single precision
        assert_allclose(links.top(5)["score"], best, atol=1e-2)


def test_bases_of_the_fifth_release_transform_alike(fifth):
    names = {name.split(",")[0] for name in fifth["bases"]}
    assert names >= {"symmetrised", "magnetic", "random_walk", "eigen", "causal"}
    for basis, z, y in fifth["bases"].values():
        x = np.cos(np.arange(np.prod(basis.shape)) ** 2.0)
        assert_allclose(basis.transform(x), z, atol=1e-10)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ug.TieWarning)
            assert_allclose(basis.bandlimit(x, 3), y, atol=1e-10)


def test_results_of_the_fifth_release_open(fifth):
    assert_results_are_whole(fifth)
    assert_allclose(fifth["result"][0].interval(0.8), fifth["result"][1])
    assert_allclose(fifth["graph"].gft_svd("size"), fifth["coefficients"])
    assert len(fifth["layered"].layers) == 2
    assert fifth["layered"].gft_svd(np.ones((7, 2))).shape == (2, 14)
    comparison, text, rows = fifth["comparison"]
    assert repr(comparison) == text
    np.testing.assert_equal(list(comparison), rows)
    best, G, noisy = fifth["tuned"]
    resumed = ug.tune(G, noisy, 20, max_evals=8, method="separable", resume=best)
    assert_allclose(resumed.history.score[:6], best.history.score)
    assert_allclose(fifth["dataset"].values, ug.datasets.drifting_field(8, 30).values)
    assert fifth["reproduction"].counts["match"] == 0
    assert fifth["functions"][:3] == [ug.compute_ugrm_svd, ug.tune, ug.filter_signal]
    assert fifth["functions"][4:7] == [ug.bases.magnetic, ug.bases.compare, ug.learning.embed]


def test_vertex_models_of_the_fifth_release_predict_alike(fifth):
    labels = fifth["graph"].labels
    classifier, probabilities, suggested = fifth["classifier"]
    assert_allclose(classifier.predict_proba(labels), probabilities)
    assert classifier.suggest(2) == suggested
    regressor, values, suggested = fifth["regressor"]
    assert_allclose(regressor.predict(labels), values)
    assert regressor.suggest(2) == suggested


@pytest.mark.parametrize("fmt", FORMATS)
def test_files_of_the_fifth_release_open(fmt):
    expected = stored("release", "0.5")["graph"]
    assert_same_graph(ug.DirectedGraph.load(STORED / f"network_0.5.{fmt}.gz"), expected)


@pytest.mark.skipif(np.__version__ < "2", reason="there, release 0.5 itself gives other values")
def test_fillers_of_the_fifth_release_fill_alike():
    for kept in stored("gap_fillers", "0.5").values():
        assert_allclose(kept["filler"].transform(kept["readings"]), kept["signal"], atol=1e-4)
        assert_allclose(
            kept["filler"].forecast(kept["readings"], 3).signal, kept["ahead"], atol=1e-4
        )


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas opens no pickle of a later pandas")
def test_tables_of_the_fifth_release_open():
    kept = stored("tables", "0.5")
    assert_results_are_whole(kept)
    assert_allclose(kept["result"][0].interval(0.8), kept["result"][1])
