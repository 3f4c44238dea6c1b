"""GapFiller: the model behind fill_gaps, used on new readings."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import STORED
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from records import coverage, outages, rms, temperatures
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import estimator_checks_generator

import ugrm_pygsp as ug

RNG, NAMES = np.random.default_rng(0), list("abcdef")
TRUTH = pd.DataFrame(
    temperatures(RNG, 6, 1500).T, pd.date_range("2024", periods=1500, freq="h"), NAMES
)
STATIONS = ug.knn_graph(RNG.random((6, 2)), 3, labels=NAMES)
HISTORY, FUTURE = TRUTH[:600], TRUTH[605:]
NEW = FUTURE.mask(outages(RNG, FUTURE.T.shape, 4, 20).T)
#: Rows are steps in time, so a fill depends on their order and on the rows beside it.
ORDERED = {"check_methods_sample_order_invariance", "check_methods_subset_invariance"}


@pytest.fixture(scope="module")
def filler():
    return ug.GapFiller(STATIONS).fit(HISTORY)


CHECKS = [
    c for _, c in estimator_checks_generator(ug.GapFiller()) if "array_api" not in c.func.__name__
]


@pytest.mark.parametrize(
    "check", [c for c in CHECKS if c.func.__name__ not in ORDERED], ids=lambda c: c.func.__name__
)
def test_estimator_checks(check, quick_fits):
    check(ug.GapFiller())


@pytest.mark.parametrize("ahead", [0, 5])
def test_it_is_the_model_behind_fill_gaps(ahead):
    readings = NEW[:200].assign(f=np.nan)
    readings.iloc[200 - ahead :] = np.nan
    G = ug.cartesian_product(STATIONS, ug.directed_path(200, labels=readings.index))
    direct, fitted = ug.fill_gaps(G, readings), ug.GapFiller(STATIONS).fit(readings).fill(readings)
    assert_frame_equal(fitted.signal, direct.signal, atol=1e-3)
    assert_frame_equal(fitted.interval()[0], direct.interval()[0], atol=1e-3)


@pytest.mark.parametrize(
    ("gap", "max_error"),
    [
        (np.s_[::7, ::2], 0.45),
        (np.s_[100:400, 1], 0.7),
        (np.s_[:, 2], 0.7),
        (np.arange(895) % 60 > 54, 1),
    ],
    ids=["scattered", "outage", "station", "blackouts"],
)
def test_a_complete_history_prepares_for_any_gap(gap, max_error, filler):
    readings, before = FUTURE.copy(), pickle.dumps(filler)
    readings.iloc[gap] = np.nan
    result, gaps = filler.fill(readings), readings.isna().to_numpy()
    assert rms((result.signal - FUTURE).to_numpy()[gaps]) < max_error
    assert coverage(result, FUTURE.to_numpy(), gaps) > 0.8
    assert result.fill_error < 2 * max_error
    assert pickle.dumps(filler) == before


def test_a_history_with_absent_months():
    filler = ug.GapFiller().fit(pd.concat([HISTORY.shift(-119, "D"), HISTORY]))
    assert filler.periods_ == (24,)
    assert rms((filler.transform(NEW) - FUTURE).to_numpy()[NEW.isna()]) < 0.6


def test_stations_are_matched_by_label(filler):
    expected = filler.transform(NEW)
    assert_frame_equal(filler.transform(NEW[NAMES[::-1]][::-1]), expected[::-1], check_freq=False)
    with pytest.warns(ug.DataWarning, match="lacks 'b'"):
        assert_frame_equal(
            filler.transform(NEW.drop(columns="b")), filler.transform(NEW.assign(b=np.nan))
        )
    array = xr.DataArray(NEW.T, dims=["station", "time"], name="t", attrs={"units": "C"})
    xr.testing.assert_identical(filler.transform(array), array.copy(data=expected.T.to_numpy()))


def test_the_phase_of_an_array_without_timestamps_is_estimated(filler):
    assert_allclose(
        filler.forecast(NEW.to_numpy()[:100], 6).signal, filler.forecast(NEW[:100], 6).signal
    )


def test_the_latest_hour_is_searched_for_sentinels(filler):
    with pytest.warns(ug.DataWarning, match="-9999"):
        result = filler.fill(FUTURE[:1].assign(a=-9999.0, b=np.nan))
    assert result.signal.b.iloc[0] == pytest.approx(FUTURE.b.iloc[0], abs=1.5)


def test_bad_input(filler):
    for table, message in (
        (NEW.rename(columns={"a": "z"}), "Unknown labels.*'z'"),
        (NEW[::2], "step was 3600"),
        (NEW.shift(30, "min"), "step was 3600"),
        (NEW.tz_localize("UTC"), "time zone"),
        (NEW.to_numpy().T, "Rows are steps"),
        (NEW.assign(note="x"), "'note' holds none"),
        (NEW.fillna(np.inf), "infinite"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            filler.transform(table)
    with pytest.raises(NotFittedError):
        ug.GapFiller().forecast(NEW, 1)
    with pytest.raises(ValueError, match="without time"):
        ug.GapFiller(ug.cartesian_product(STATIONS, ug.directed_path(600))).fit(HISTORY)


def test_forecasts(filler):
    origins = range(700, 1480, 31)
    results = [filler.forecast(TRUTH[t - 96 : t], 12) for t in origins]
    assert results[0].signal.index.equals(TRUTH.index[700:712])
    truth, past = (
        np.array([TRUTH[t + a : t + b] for t in origins]) for a, b in ((0, 12), (-24, 0))
    )
    windows = np.lib.stride_tricks.sliding_window_view(HISTORY, 36, axis=0).swapaxes(1, 2)
    ridge = Ridge(100).fit(*(x.reshape(len(x), -1) for x in np.split(windows, [24], axis=1)))
    baseline = ridge.predict(past.reshape(len(past), -1)).reshape(truth.shape)
    assert rms([r.signal for r in results] - truth) < rms(baseline - truth)
    assert 0.8 < np.mean([coverage(r, t, ...) for r, t in zip(results, truth, strict=True)]) < 0.97


@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2024-01-31", periods=43, freq=pd.offsets.MonthEnd()),
        pd.date_range("2024-01-01", periods=43, freq="B"),
        pd.date_range("2024-02-20", periods=43, tz="Europe/Paris"),
        pd.period_range("2020Q1", periods=43, freq="Q"),
        pd.Index(np.arange(43) * 5 + 100),
        pd.RangeIndex(43),
    ],
    ids=lambda stamps: str(getattr(stamps, "freqstr", type(stamps).__name__)),
)
def test_a_forecast_continues_the_index(stamps):
    history = HISTORY.iloc[:40, :2].set_axis(stamps[:40])
    assert list(ug.GapFiller().fit(history).forecast(history, 3).signal.index) == list(stamps[40:])


@pytest.mark.usefixtures("quick_fits")
def test_in_a_pipeline():
    filler = ug.GapFiller(STATIONS, bounds=(0, None), period=None).set_output(transform="pandas")
    readings, target = NEW[:120].drop(columns="a"), FUTURE.a[:120]
    pipeline = make_pipeline(clone(filler), Ridge())
    assert cross_val_score(pipeline, readings, target, cv=TimeSeriesSplit(2)).min() > 0.7
    assert list(pipeline.fit(readings, target)[:-1].get_feature_names_out()) == NAMES[1:]


def test_options_are_those_of_fill_gaps():
    filler = ug.GapFiller(max_gap="3h", bounds=(14, 16), outliers="replace").fit(HISTORY[:100])
    readings = FUTURE[:48].copy()
    readings.iloc[5:8, 0] = readings.iloc[5:9, 1] = np.nan
    filled = filler.transform(readings)
    assert filled.isna().sum().tolist() == [0, 4, 0, 0, 0, 0]
    assert filled.iloc[5:8, 0].between(14, 16).all()


def test_a_pickle_names_no_private_class(filler):
    stored = pickle.dumps(filler)
    assert b"ugrm_pygsp." not in stored
    assert_frame_equal(pickle.loads(stored).transform(NEW), filler.transform(NEW))
    with pytest.raises(ValueError, match="later release"):
        ug.GapFiller().__setstate__(filler.__getstate__() | {"format": 99})


def test_the_stored_model_opens():
    stored = STORED / "gap_filler_1.pickle"
    filler, start, values, filled, ahead = pickle.loads(stored.read_bytes())
    table = pd.DataFrame(
        values, pd.date_range(start, periods=len(values), freq="h"), filler.stations.labels
    )
    assert_allclose(filler.transform(table), filled, atol=0.02)
    assert_allclose(filler.forecast(table, 4).interval(), ahead, atol=0.02)


def test_without_scikit_learn():
    script = "import sys; sys.modules['sklearn'] = None; from ugrm_pygsp import *; GapFiller()"
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "ImportError: GapFiller needs scikit-learn" in error


FORMS = {
    "series": lambda wide: wide.a,
    "time column": lambda wide: wide.reset_index(),
    "long series": lambda wide: wide.unstack(),
    "long, time first": lambda wide: wide.unstack().swaplevel().sort_index().to_frame("value"),
    "long columns": lambda wide: wide.unstack().reset_index(name="value"),
    "CF": lambda wide: xr.DataArray(
        wide.to_numpy(),
        {
            "time": ("obs", wide.index),
            "name": ("x", np.array(wide.columns, "S1"), {"cf_role": "timeseries_id"}),
        },
        ("obs", "x"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_result_has_the_form_of_the_table(form, quick_fits):
    wide = HISTORY.iloc[:30, : 1 if form == "series" else 2].rename_axis(
        index="time", columns="station"
    )
    wide = wide.mask(wide == wide.iloc[9, 0])
    shaped, same = FORMS[form], xr.testing.assert_allclose if form == "CF" else assert_table_equal
    plain, filler = ug.GapFiller().fit(wide), ug.GapFiller().fit(shaped(wide))
    same(filler.transform(shaped(wide)), shaped(plain.transform(wide)))
    ahead, expected = (
        filler.forecast(shaped(wide), 2).signal,
        shaped(plain.forecast(wide, 2).signal),
    )
    same(ahead, expected)


def assert_table_equal(actual, expected):
    assert type(actual) is type(expected)
    assert_frame_equal(pd.DataFrame(actual), pd.DataFrame(expected), check_freq=False)


@pytest.mark.parametrize("limit", ["2MS", pd.DateOffset(months=2)])
def test_max_gap_in_months(limit, quick_fits):
    table = HISTORY.iloc[:30, :2].set_axis(pd.date_range("2020", periods=30, freq="MS"))
    table.iloc[6:8, 0] = table.iloc[13:16, 1] = np.nan
    G = ug.cartesian_product(ug.DirectedGraph(np.eye(2, k=1)), ug.directed_path(30))
    for filled in (
        ug.fill_gaps(G, table, max_gap=limit).signal,
        ug.GapFiller(max_gap=limit).fit_transform(table),
    ):
        assert filled.isna().sum().tolist() == [0, 3]


def test_plain_arrays_need_no_pandas():
    script = (
        "import sys; sys.modules['pandas'] = None; import numpy as np, ugrm_pygsp as ug; "
        "X = np.sin(np.arange(16.0)).reshape(8, 2); print(ug.GapFiller().fit(X).forecast(X, "
        "2).signal.shape)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "(2, 2)"
