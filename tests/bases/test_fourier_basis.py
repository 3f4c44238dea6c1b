"""What all bases share: shapes, tables, laziness, pickles and the comparison."""

import inspect
import io
import pickle
import sys

import dask.array as da
import numpy as np
import pandas as pd
import paper
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp._utils.progress import progress_bar
from ugrm_pygsp.bases import _compare
from ugrm_pygsp.metrics import snr
from ugrm_pygsp.transform import _sampling

NAMES = ("symmetrised", "magnetic", "random_walk", "eigen", "causal")
pytestmark = pytest.mark.filterwarnings("ignore::ugrm_pygsp.TieWarning")


def product_for(name, rng):
    W = paper.random_weights(rng, 6)
    stations = ug.DirectedGraph(np.triu(W, 1) if name == "causal" else W, labels=list("abcdef"))
    return ug.cartesian_product(
        stations, (ug.directed_cycle if name == "eigen" else ug.directed_path)(5)
    )


@pytest.mark.parametrize("name", NAMES)
def test_shapes_batches_and_tables(name, rng):
    basis = pickle.loads(pickle.dumps(getattr(ug.bases, name)(product_for(name, rng))))
    X, V = rng.normal(size=(6, 5, 2, 3)), basis.vectors
    z = basis.transform(X)
    assert_allclose(z, np.linalg.solve(V, X.reshape(30, 6)).reshape(30, 2, 3), atol=1e-9)
    assert basis.inverse(z).dtype == float
    assert_allclose(basis.inverse(z), X, atol=1e-9)
    assert_allclose(basis.mode(7), V[:, 7].reshape(6, 5))
    kept = np.argsort(basis.frequencies, kind="stable")[:9]
    limited = np.tensordot(V[:, kept], z[kept], 1).reshape(X.shape)
    assert_allclose(basis.bandlimit(X, 9), limited.real, atol=1e-9)
    assert_allclose(basis.bandlimit(1j * X, 9), 1j * limited, atol=1e-9)
    ratios = np.linalg.norm(z[kept], axis=0) / np.linalg.norm(z, axis=0)
    assert_allclose(basis.energy_ratio(X, 9), ratios)
    assert basis.bandlimit(X[..., :0], 9).shape == (6, 5, 2, 0)

    table = pd.DataFrame(X[..., 0, 0], list("abcdef"))[::-1]
    pd.testing.assert_frame_equal(basis.inverse(basis.transform(table), like=table), table)
    lazy = da.from_array(X, (-1, -1, 1, 2))
    for found, expected in (
        (basis.transform(lazy), z),
        (basis.bandlimit(lazy, 9), limited.real),
        (basis.inverse(basis.transform(lazy), like=lazy), X),
    ):
        assert found.dtype == found.compute().dtype == expected.dtype
        assert_allclose(found, expected, atol=1e-9)


def test_a_complex_signal_stays_complex_and_a_partial_basis_keeps_less(rng):
    W, x = paper.random_weights(rng, 8), rng.normal(size=8)
    full, part = ug.bases.magnetic(W), ug.bases.magnetic(W, n_modes=3)
    assert_allclose(full.inverse(full.transform(x + 1e-9j)).imag, 1e-9, rtol=1e-4)
    assert part.energy_ratio(x, 3) == pytest.approx(full.energy_ratio(x, 3))
    with pytest.raises(ValueError, match="n_modes=3"):
        part.bandlimit(x, 4)
    with pytest.raises(ValueError, match=r"shape \(3, \*batch\)"):
        part.inverse(x)


@pytest.mark.parametrize("n_modes", [None, 2])
def test_a_cut_through_a_tie_warns(n_modes):
    with pytest.warns(ug.TieWarning, match="frequency 0.5"):
        ug.bases.symmetrised(ug.directed_cycle(6), n_modes=n_modes).bandlimit(np.arange(6), 2)


def test_each_basis_gets_the_same_storage(rng):
    W, x = paper.random_weights(rng, 20), rng.normal(size=(20, 2))
    table, (U, _, V) = ug.bases.compare(W, x, 9), paper.basis([W], 0.5, 1)
    assert table["ugrm, both sides"]["snr"] == pytest.approx(snr(paper.bandlimit(U, V, x, 4), x))
    assert table["ugrm, V alone"]["snr"] == pytest.approx(snr(paper.bandlimit(V, V, x, 9), x))
    for name, count in (("symmetrised", 9), ("magnetic", 4), ("random_walk", 9)):
        expected = snr(getattr(ug.bases, name)(W).bandlimit(x, count), x)
        assert (table[name]["snr"], table[name]["n_modes"]) == (pytest.approx(expected), count)
    assert np.isnan(table["causal"]["snr"])
    assert "cycle" in table["causal"]["reason"]
    assert table["causal"]["reason"] in str(table)
    assert f"{table[0]['snr']:.2f}" in repr(table)
    frame = pickle.loads(pickle.dumps(table)).to_pandas()
    pd.testing.assert_frame_equal(frame, pd.DataFrame(table).set_index("basis"))
    assert len(frame) == len(table) == 7
    assert ug.bases.compare(W, 1j * x, 9).to_pandas().n_modes.tolist() == [2, 4, 4, 4, 4, 4, 0]
    assert set(ug.bases.compare(W + W.T, x, 9).to_pandas().n_modes) == {9, 0}


@pytest.mark.parametrize("is_product", [False, True])
def test_conjugate_modes_share_their_numbers(is_product, rng):
    """The numbers are the dimension of the real signals that the band-limit can give."""
    G = product_for("eigen", rng) if is_product else ug.DirectedGraph(paper.random_weights(rng, 14))
    basis = ug.bases.eigen(G)
    for budget in range(1, G.N + 1):
        row = ug.bases.compare(G, rng.normal(size=G.N), budget, basis)[0]
        rank = np.linalg.matrix_rank(basis.bandlimit(np.eye(G.N), row["n_modes"]), 1e-8)
        assert budget - 1 <= row["n_numbers"] == rank <= budget


def test_bases_are_names_functions_or_objects(rng):
    G, x = (
        ug.DirectedGraph(paper.random_weights(rng, 8), labels=list("abcdefgh")),
        rng.normal(size=8),
    )
    given = ["magnetic", ug.bases.magnetic, ug.bases.magnetic(G), ug.compute_ugrm_svd(G)]
    frame = ug.bases.compare(G, x, 4, given).to_pandas()
    assert frame.index[:4].tolist() == [
        "magnetic 1",
        "magnetic 2",
        "magnetic 3",
        "ugrm, both sides",
    ]
    assert_allclose(frame.snr[:3], frame.snr.iloc[0])
    assert "2 numbers" in ug.bases.compare(G, x, 1, {"mine": given[2]})["mine"]["reason"]
    by_charge = ug.bases.compare(G, x, 4, {1: "magnetic", 0: "symmetrised", 0.5: "ugrm"})
    assert by_charge[0]["n_modes"] == 4
    assert [row["basis"] for row in by_charge][:2] == ["1", "0"]
    assert "0.5, V alone" in by_charge
    assert_array_equal(ug.bases.compare(G, x, 99, "symmetrised").to_pandas().n_numbers, [8])
    other = ug.bases.magnetic(ug.DirectedGraph(G.W, labels=list("bacdefgh")))
    for bases, message in (([other], "differ from G"), (["fft"], "'fft'"), ([], "empty")):
        with pytest.raises(ValueError, match=message):
            ug.bases.compare(G, x, 4, bases)
    with pytest.raises(TypeError, match="must be a basis"):
        ug.bases.compare(G, x, 4, [(0.5, 1)])


@pytest.mark.parametrize("name", ["ugrm", *NAMES])
def test_every_basis_is_a_base_basis(name, rng):
    make = ug.compute_ugrm_svd if name == "ugrm" else getattr(ug.bases, name)
    basis = make(product_for(name, rng))
    assert isinstance(basis, ug.BaseBasis)
    x = rng.normal(size=basis.shape)
    assert_allclose(basis.inverse(basis.transform(x)), x)
    assert_allclose(basis.bandlimit(x, basis.n_modes), x)
    assert_allclose(basis.energy_ratio(x, basis.n_modes), 1)
    assert basis.frequencies.shape == (basis.n_modes,)
    assert np.shape(basis.mode(0))[-2:] == basis.shape


def test_base_basis_is_abstract():
    functions = {name for name in ug.bases.__all__ if inspect.isfunction(getattr(ug.bases, name))}
    assert functions == {"compare", "fractional", *NAMES}  # so the test above covers every basis
    interface = {"frequencies", "transform", "inverse", "bandlimit", "energy_ratio", "mode"}
    assert ug.BaseBasis.__abstractmethods__ == interface | {"filter", "_adapt_designs"}
    with pytest.raises(TypeError, match="abstract"):
        ug.BaseBasis()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("options", [{}, {"progress": True}, {"progress": False}])
@pytest.mark.parametrize("name", ["compare", "sampling_set"])
def test_the_progress_bar_shows_unless_it_is_turned_off(name, options, monkeypatch):
    def without_delay(*arguments, **settings):
        return progress_bar(*arguments, **{**settings, "delay": 0})

    monkeypatch.setattr(_compare if name == "compare" else _sampling, "progress_bar", without_delay)
    monkeypatch.setattr(sys, "stderr", stderr := Terminal())
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    G = ug.directed_path(9)
    if name == "compare":
        ug.bases.compare(G, np.arange(9), 4, **options)
    else:
        ug.compute_ugrm_svd(G).sampling_set(3, 4, **options)
    assert name in stderr.getvalue() if options.get("progress", True) else not stderr.getvalue()
