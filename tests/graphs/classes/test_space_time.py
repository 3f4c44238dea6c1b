"""Untidy tables give the same graph as tidy ones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import ugrm_pygsp as ug

RNG = np.random.default_rng(0)
NAMES, HOURS = (
    [f"S{n}" for n in (3, 11, 2, 7, 10, 1, 5)],
    pd.date_range("2024", periods=9, freq="h"),
)
STATIONS = pd.DataFrame(RNG.uniform(40, 41, (7, 2)), NAMES, ["lat", "lon"])
WHOLE = pd.DataFrame(RNG.normal(size=(9, 7)).cumsum(axis=0), HOURS, NAMES).rename_axis(
    index="time", columns="station"
)
WIDE = WHOLE.mask(np.eye(9, 7, dtype=bool))
LONG = WIDE.melt(ignore_index=False, value_name="temp").dropna().reset_index()
G = ug.space_time_graph(WIDE, STATIONS, 3)
FILLED = ug.fill_gaps(G, WIDE).signal


def assert_same_space(graph):
    assert graph.shape == G.shape
    assert_allclose(graph.factors[0].W.toarray(), G.factors[0].W.toarray())


@pytest.mark.parametrize(
    "stations",
    [
        STATIONS.assign(elevation=RNG.uniform(0, 300, 7), name="x"),
        STATIONS.reset_index(),
        STATIONS.rename_axis("sensor_id").reset_index().assign(owner=list("abcdefg")),
        STATIONS[["lon", "lat"]]
        .set_axis([" LONGITUDE", "decimalLatitude"], axis=1)
        .assign(z=range(7)),
        STATIONS.set_axis(["Y", "X"], axis=1).assign(height=range(7)),
        STATIONS.set_axis([f" {name} " for name in NAMES]),
    ],
)
def test_station_tables(stations):
    assert_same_space(graph := ug.space_time_graph(WIDE, stations, 3))
    assert_frame_equal(ug.fill_gaps(graph, WIDE).signal, FILLED)
    assert_allclose(ug.knn_graph(stations, 3, metric="haversine").coords, STATIONS)


def test_coordinates_can_be_named():
    stations = STATIONS.set_axis(["a", "b"], axis=1).assign(c=range(7))
    assert_same_space(ug.space_time_graph(WIDE, stations, 3, columns=["a", "b"]))
    with pytest.warns(ug.DataWarning, match="all of 'a', 'b', 'c'.*columns="):
        ug.knn_graph(stations, 3)
    with pytest.raises(ValueError, match="could each be the latitude"):
        ug.knn_graph(STATIONS.rename(columns={"lat": "old_lat"}).assign(new_lat=1.0), 3)


def test_ids_match_across_number_and_text():
    stations, readings = (
        STATIONS.set_axis(range(1001, 1008)),
        WIDE.set_axis([f"{n:06}" for n in range(1001, 1008)], axis=1),
    )
    assert_allclose(
        ug.fill_gaps(ug.space_time_graph(readings, stations, 3), readings).signal, FILLED
    )
    path = ug.directed_path(2, labels=["01", "1"])
    assert ug.fill_gaps(path, pd.Series({"1": 5.0, "01": 6.0})).signal["1"] == 5
    with pytest.raises(ValueError, match="each match several"):
        ug.fill_gaps(path, pd.Series({1: 5.0, "01": 6.0}))


@pytest.mark.filterwarnings("ignore:.*look faulty")
@pytest.mark.parametrize("index_col", [None, 0])
def test_the_aqi_files_work_as_they_are(real_data, index_col):
    readings, stations = (
        pd.read_csv(real_data / f"pm25_{name}.txt", index_col=index_col, nrows=40)
        for name in ("missing", "latlng")
    )
    graph = ug.space_time_graph(readings, stations, metric="haversine")
    filled = ug.fill_gaps(graph, readings).signal
    assert graph.shape == (36, 40)
    assert filled.notna().all(axis=None)
    assert_frame_equal(filled.mask(readings.isna()), readings, check_dtype=False)


def as_wide(long):
    table = long.reset_index().pivot(index="time", columns="station", values="temp")
    return table[NAMES]


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(
    "reshape",
    [
        lambda rows: rows,
        lambda rows: (
            rows[["temp", "station", "time"]].astype({"station": "category"}).assign(note="ok")
        ),
        lambda rows: rows.set_index("time"),
        lambda rows: rows.set_index(["time", "station"]),
        lambda rows: rows.set_index(["time", "station"]).temp,
        lambda rows: rows.set_index(["station", "time"]).temp,
    ],
)
def test_long_tables(reshape, shuffle):
    long = reshape(LONG.sample(frac=1, random_state=0) if shuffle else LONG)
    assert_same_space(graph := ug.space_time_graph(long, STATIONS, 3))
    result = ug.fill_gaps(graph, long)
    assert (type(result.signal), result.signal.index.names) == (type(long), long.index.names)
    assert_allclose(as_wide(result.signal), FILLED)
    assert_array_equal(as_wide(result.interval()[1]) > FILLED, WIDE.isna())
    assert_allclose(
        ug.filter_signal(graph, result.signal, np.cos).sum(numeric_only=True).sum(),
        ug.filter_signal(G, FILLED, np.cos).to_numpy().sum(),
    )
    with pytest.raises(ValueError, match="lacks 7 of its 63 rows"):
        ug.filter_signal(graph, long, np.cos)


def test_long_tables_of_plain_numbers():
    rows = LONG.assign(station=LONG.station.str[1:].astype(int), time=LONG.time.dt.hour).set_axis(
        ["k", "who", "temp"], axis=1
    )
    graph = ug.space_time_graph(rows, STATIONS.set_axis([int(name[1:]) for name in NAMES]), 3)
    assert_allclose(ug.fill_gaps(graph, rows).signal.temp.sum(), FILLED.to_numpy().sum())


def test_ambiguous_long_tables():
    with pytest.raises(ValueError, match="repeated"):
        ug.denoise(G, pd.concat([LONG, LONG[:1]]))
    bare = ug.cartesian_product(ug.knn_graph(STATIONS.to_numpy(), 3), ug.directed_path(9))
    with pytest.raises(ValueError, match="no labels to match"):
        ug.denoise(bare, LONG.sample(frac=1, random_state=0))


def test_a_column_of_times_or_ids():
    for table in (WIDE.reset_index(), WIDE.T.reset_index()):
        assert_same_space(graph := ug.space_time_graph(table, STATIONS, 3))
        filled = ug.fill_gaps(graph, table).signal
        assert_array_equal(filled.iloc[:, 0], table.iloc[:, 0])
        assert_allclose(filled.iloc[:, 1:].to_numpy().sum(), FILLED.to_numpy().sum())


def test_data_arrays():
    array = xr.DataArray(WIDE[sorted(NAMES)][::-1], name="temp", attrs={"units": "K"})
    aside = array.drop_vars("station").assign_coords(code=("station", sorted(NAMES)))
    for given in (
        array,
        array.T,
        array.expand_dims(run=2),
        aside,
        array.stack(z=["time", "station"]),
    ):
        result = ug.fill_gaps(G, given).signal
        xr.testing.assert_identical(result.where(given.notnull()), given)
        assert_allclose(result.values[given.isnull()].mean(), FILLED.to_numpy()[WIDE.isna()].mean())
    assert_same_space(ug.space_time_graph(array.sortby("time"), STATIONS, 3))
    filled = ug.fill_gaps(G, array).signal
    assert ug.metrics.bae(filled.T, FILLED) == ug.metrics.bae(filled.T, xr.DataArray(FILLED)) == 0
    bands = ug.filter_signal(G, filled, [np.cos, np.sin])
    assert bands.dims == ("time", "station", "filter")
    xr.testing.assert_allclose(ug.invert_filter(G, bands, [np.cos, np.sin]), filled, atol=1e-6)


@pytest.mark.parametrize(
    "container", [xr.Dataset({"a": ("x", [1, 2])}), np.zeros(2, [("a", float)])]
)
def test_other_labelled_containers_are_refused(container):
    with pytest.raises(TypeError, match="Pass one variable|cannot be aligned"):
        ug.denoise(ug.directed_path(2, labels="ab"), container)


def test_pygsp_methods_align_too():
    path, series = (
        ug.directed_path(3, labels=list("abc")),
        pd.Series({"c": 3.0, "b": 2.0, "a": 1.0}),
    )
    for given, expected in (
        (series, [1, 2, 3]),
        (series.astype(str), ["1.0", "2.0", "3.0"]),
        (pd.Series([3, 2, 1]), [3, 2, 1]),
    ):
        path.set_signal(given, "x")
        assert path.signals["x"].tolist() == expected
    _, ax = path.plot(series)
    assert ax.collections[1].get_array().tolist() == [1, 2, 3]
    ug.plotting._canvas.plt.close("all")
    levels = pd.Series(np.arange(1, 8) / 10, sorted(NAMES))
    assert_allclose(ug.denoise(G, WIDE, levels).noise[levels.index], levels)


@pytest.mark.parametrize("freq", ["h", "D"])
def test_stamps_match_as_instants(freq, tmp_path):
    stamps = pd.date_range("2024-10-26 20:00", periods=10, freq=freq, tz="Europe/Paris")
    path, series = ug.directed_path(10, labels=stamps), pd.Series(np.arange(10.0) ** 2, stamps)
    path.save(tmp_path / "time.gml")
    expected = ug.filter_signal(path, series.to_numpy(), np.cos)
    for graph in (path, ug.DirectedGraph.load(tmp_path / "time.gml"), ug.directed_path(10)):
        for given in (series, series.tz_convert("UTC"), series.set_axis(stamps.astype(str))):
            assert_allclose(ug.filter_signal(graph, given, np.cos), expected)
    with pytest.raises(ValueError, match="Only one side has a time zone"):
        ug.filter_signal(path, series.tz_convert(None), np.cos)


def test_blank_rows_and_foreign_dates():
    text = WIDE.set_axis(HOURS.astype(str))
    for blank in (text.reindex([*text.index, np.nan]), text.reset_index().reindex(range(10))):
        with pytest.warns(ug.DataWarning, match="1 blank row"):
            assert ug.space_time_graph(blank, STATIONS, 3).shape == (7, 9)
        with pytest.warns(ug.DataWarning, match="1 blank row"):
            assert len(ug.fill_gaps(G, blank).signal) == 9
    with pytest.raises(ValueError, match="stamps are missing"):
        ug.space_time_graph(text.set_axis([*text.index[:-1], np.nan]), STATIONS, 3)
    with pytest.warns(ug.DataWarning, match="ISO 8601.*out of order"):
        ug.space_time_graph(WIDE.set_axis(HOURS.strftime("%d/%m/%Y %H:%M")), STATIONS, 3)


@pytest.mark.parametrize(
    "stamps",
    [
        HOURS,
        pd.date_range("2024-03-27", periods=9, tz="Europe/Paris"),
        pd.date_range("2024-01-01", periods=9, freq="MS"),
        pd.period_range("2024-01", periods=9, freq="M"),
        pd.Index(np.arange(9) * 5),
    ],
)
def test_absent_steps_are_inserted(stamps):
    whole = WIDE.set_axis(stamps)
    logged = whole.drop(stamps[[3, 4]])
    graph = ug.space_time_graph(logged, STATIONS, 3, insert_absent=True)
    assert list(graph.factors[1].labels) == list(stamps)
    expected = ug.fill_gaps(graph, logged.reindex(stamps)).signal
    assert_frame_equal(
        ug.fill_gaps(graph, logged).signal, expected, check_freq=False, check_names=False
    )


def test_stamps_off_the_grid_are_refused():
    with pytest.raises(ValueError, match="regular grid"):
        ug.space_time_graph(
            WIDE.set_axis([0, 2, 4, 7, 9, 11, 13, 15, 17]), STATIONS, 3, insert_absent=True
        )
