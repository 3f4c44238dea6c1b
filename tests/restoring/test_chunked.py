"""A fitted filler on Dask arrays."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from records import outages, rms, temperatures

import ugrm_pygsp as ug
from ugrm_pygsp.restoring import _chunked

RNG, NAMES = np.random.default_rng(0), list("abcdef")
TRUTH = pd.DataFrame(
    temperatures(RNG, 6, 1500).T, pd.date_range("2024", periods=1500, freq="h"), NAMES
)
STATIONS = ug.knn_graph(RNG.random((6, 2)), 3, labels=NAMES)
HISTORY, FUTURE = TRUTH[:600], TRUTH[605:]
NEW = FUTURE.mask(outages(RNG, FUTURE.T.shape, 4, 20).T)


@pytest.fixture(scope="module")
def filler():
    return ug.GapFiller(STATIONS).fit(HISTORY)


# Older Dask warns of work done in this process while the module's cluster is up.
ignore_scheduler_warning = pytest.mark.filterwarnings(
    "ignore:Running on a single-machine scheduler"
)


@pytest.mark.parametrize("chunk", [97, 400])
def test_a_lazy_fill_agrees_with_an_eager_one(chunk, filler, client, tmp_path):
    readings, mark = NEW.copy(), tmp_path / "read"
    readings.iloc[40:860, 3] = readings.iloc[385:410] = np.nan
    expected = filler.fill(readings)
    lazy = da.from_array(readings.to_numpy(), (chunk, 4))
    watched = lazy.map_blocks(lambda block: mark.touch() or block, meta=lazy._meta)
    array = xr.DataArray(watched, {"time": readings.index, "station": NAMES})
    results = [filler.transform(x) for x in (array, watched, lazy.persist())]
    assert not mark.exists()
    assert all(isinstance(x, da.Array) for x in (results[0].data, *results[1:]))
    gaps = readings.isna().to_numpy()
    for filled in map(np.asarray, results):
        assert_array_equal(filled[~gaps], readings.to_numpy()[~gaps])
        assert rms(((filled - expected.signal) / expected.std).to_numpy()[gaps]) < 0.2
    assert mark.exists()


@ignore_scheduler_warning
def test_few_chunks_are_in_memory_at_once(monkeypatch):
    monkeypatch.setattr(_chunked, "_SEARCH_STEPS", 50)
    filler, waiting = ug.GapFiller().fit(HISTORY.iloc[:60, :2]), [0]

    def count(block, change):
        waiting.append(waiting[-1] + change)
        return block

    lazy = da.from_array(TRUTH.to_numpy()[:, :2], (50, -1))
    times = {"time": TRUTH.index, "station": NAMES[:2]}
    filled = filler.transform(xr.DataArray(lazy.map_blocks(count, 1, meta=lazy._meta), times)).data
    filled.map_blocks(count, -1, meta=lazy._meta).sum().compute(scheduler="synchronous")
    assert len(waiting) == 1 + 2 * 30
    assert max(waiting) < 10


@ignore_scheduler_warning
def test_a_cumulative_gap_longer_than_the_search_range_warns(monkeypatch):
    monkeypatch.setattr(_chunked, "_SEARCH_STEPS", 100)
    totals = np.random.default_rng(0).random((700, 2)).cumsum(axis=0)
    filler = ug.GapFiller().fit(totals[:100])
    readings = totals[100:].copy()
    readings[180:240, 0] = np.nan
    filled = filler.transform(da.from_array(readings.copy(), (100, -1)))
    assert_allclose(filled.compute(scheduler="synchronous"), totals[100:], atol=5)
    readings[50:550, 0] = np.nan
    with pytest.warns(ug.AccuracyWarning, match="running total"):
        filler.transform(da.from_array(readings, (100, -1))).compute(scheduler="synchronous")


@ignore_scheduler_warning
def test_a_lazy_fill_warns_of_outliers_and_checks_memory(filler, monkeypatch):
    readings = NEW.to_numpy()[:96].copy()
    readings[60, 1] = 900
    with pytest.warns(ug.DataWarning, match=r"900 at \(b, 60\)"):
        filler.transform(da.from_array(readings, (48, -1))).compute(scheduler="synchronous")
    monkeypatch.setattr("ugrm_pygsp.restoring._records._BYTES_PER_READING", 1e15)
    with pytest.raises(MemoryError, match="GB are available"):
        filler.transform(da.from_array(readings, (48, -1))).compute(scheduler="synchronous")
