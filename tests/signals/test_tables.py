"""pandas in, pandas out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import ugrm_pygsp as ug

NAMES = list("hgfedcba")
DAYS = pd.date_range("2024-01-01", periods=8, name="day")


@pytest.fixture
def stations(rng):
    return pd.DataFrame(rng.uniform(size=(8, 2)), index=NAMES, columns=["x", "y"])


@pytest.fixture
def table(rng):
    """Square on purpose: only the labels can tell the axes apart."""
    return pd.DataFrame(rng.normal(size=(8, 8)).cumsum(axis=1), index=NAMES, columns=DAYS)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("labelled_time", [False, True])
def test_any_order_and_either_axis(transpose, labelled_time, table, stations, rng):
    G = ug.space_time_graph(table.T if transpose else table, stations)
    if not labelled_time:
        G = ug.cartesian_product(ug.knn_graph(stations), ug.directed_path(8))
    basis = G.compute_ugrm_svd()
    shuffled = table.iloc[rng.permutation(8), rng.permutation(8) if labelled_time else slice(None)]
    given = shuffled.T if transpose else shuffled

    assert_allclose(G.gft_svd(given), G.gft_svd(table.to_numpy()))
    assert_frame_equal(G.igft_svd(G.gft_svd(given), like=given), given)
    for call in (
        lambda x: basis.bandlimit(x, 5),
        lambda x: ug.filter_signal(G, x, np.cos),
        lambda x: ug.denoise(G, x).signal,
    ):
        expected = pd.DataFrame(call(table.to_numpy()), NAMES, DAYS).reindex_like(shuffled)
        assert_frame_equal(call(given), expected.T if transpose else expected)


def test_dates_find_the_time_axis_of_an_unlabelled_graph(table, stations):
    G = ug.cartesian_product(ug.knn_graph(stations.to_numpy()), ug.directed_path(8))
    assert_allclose(G.compute_ugrm_svd().transform(table.T), G.gft_svd(table.to_numpy()))


def test_series_batches_and_banks(table, stations):
    space = ug.knn_graph(stations)
    basis = space.compute_ugrm_svd()
    expected = pd.DataFrame(basis.bandlimit(table.to_numpy(), 3), NAMES, DAYS).sort_index()
    series = table.sort_index()[DAYS[2]]
    assert_series_equal(basis.bandlimit(series, 3), expected[DAYS[2]])
    assert_frame_equal(basis.bandlimit(table.sort_index().T, 3), expected.T)
    bank = ug.filter_signal(space, table, [np.cos, np.sin])
    assert_frame_equal(bank[1], ug.filter_signal(space, table, np.sin), check_freq=False)


def test_long_series_on_a_product(table, stations):
    basis = ug.space_time_graph(table, stations).compute_ugrm_svd()
    long = table.stack().sample(frac=1, random_state=0)
    assert_series_equal(basis.bandlimit(long, 5), basis.bandlimit(table, 5).stack()[long.index])


def test_a_factor_used_twice(table, stations):
    space = ug.knn_graph(stations)
    basis, flows = (
        ug.cartesian_product(space, space).compute_ugrm_svd(),
        table.set_axis(NAMES, axis=1),
    )
    assert_allclose(basis.transform(flows.sort_index()), basis.transform(flows.to_numpy()))


def test_every_kind_of_missing_value(table, stations):
    G = ug.space_time_graph(table, stations)
    table = table.round()
    holes = table.mask(np.eye(8, dtype=bool))
    expected = ug.denoise(G, holes).signal
    with_none = holes.astype(object).where(holes.notna(), None)
    for form in (holes.astype("Float64"), holes.astype("Int64"), with_none):
        assert_frame_equal(ug.denoise(G, form).signal, expected)
    for form in (np.ma.array(table, mask=np.eye(8)), with_none.to_numpy().tolist()):
        assert_allclose(ug.denoise(G, form).signal, expected)


def test_errors_name_the_offenders(table, stations):
    G = ug.space_time_graph(table, stations)
    G.compute_ugrm_svd()
    text = table.astype(object)
    text.loc["c", DAYS[1]] = "n/a"
    for call in (G.gft_svd, lambda x: ug.denoise(G, x)):
        with pytest.raises(TypeError, match="'n/a', first at 'c', Timestamp.'2024-01-02"):
            call(text)
        with pytest.raises(ValueError, match="repeated.*'b'"):
            call(table.rename({"a": "b"}).T)
        with pytest.raises(ValueError, match="Unknown.*'Brest'"):
            call(table.rename({"a": "Brest"}).T)
        with pytest.raises(ValueError, match="lacks 'a'"):
            call(table.drop("a"))
    with pytest.raises(ValueError, match="Unknown stations.*'a'"):
        ug.space_time_graph(table, stations.drop("a"))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (DAYS[[0, 1, 2, 3, 4, 5, 7, 6]], "out of order"),
        (DAYS[::-1], "out of order"),
        (DAYS[:7].append(pd.DatetimeIndex(["2024-02-01"])), "unevenly spaced"),
        (DAYS[:7].append(pd.DatetimeIndex(["2024-02-01"])).strftime("%Y-%m-%d"), "unevenly spaced"),
        (pd.Index([0, 1, 2, 3, 4, 5, 6, 9]), "unevenly spaced"),
    ],
)
def test_irregular_time_warns(times, message, table, stations):
    table = table.set_axis(times, axis=1)
    with pytest.warns(ug.DataWarning, match=message):
        assert list(ug.space_time_graph(table, stations).factors[1].labels) == sorted(times)
    G = ug.cartesian_product(ug.knn_graph(stations), ug.directed_path(8))
    with pytest.warns(ug.DataWarning, match=message):
        result = ug.denoise(G, table).signal
    assert_allclose(
        result.sort_index(axis=1), ug.denoise(G, table.sort_index(axis=1).values).signal
    )


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-01-01", periods=8, freq="MS") + pd.Timedelta(days=14),
        pd.date_range("2024-03-28", periods=8, tz="Europe/Paris"),
        pd.period_range("2024-01", periods=8, freq="M"),
        pd.timedelta_range(0, periods=8, freq="s"),
        pd.RangeIndex(8),
    ],
)
def test_regular_time_is_accepted(times, table, stations):
    G = ug.space_time_graph(table.set_axis(times, axis=1).T, stations, periodic=True)
    assert list(G.factors[1].labels) == list(times)
    assert G.factors[1].n_edges == 8


def test_tables_as_weights_coordinates_and_references(table, stations):
    W = pd.DataFrame([[1, 0], [0, 2]], index=["a", "b"], columns=["b", "a"])
    assert list(ug.DirectedGraph(W).to_networkx().edges(data="weight")) == [
        ("a", "b", 1),
        ("b", "a", 2),
    ]
    assert_allclose(ug.DirectedGraph(np.eye(8), stations.sort_index(), NAMES).coords, stations)
    swapped = stations.set_axis(["Longitude", "Latitude"], axis=1)
    assert_allclose(ug.knn_graph(swapped, metric="haversine").coords, stations[["y", "x"]])
    assert ug.metrics.bae(table.sort_index(), table) == 0
