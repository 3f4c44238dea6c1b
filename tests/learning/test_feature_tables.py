"""Features as people write them give what a clean array gives."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import hide, rms

import ugrm_pygsp as ug
from ugrm_pygsp.learning import regress

LONG, SIZE = 720575940600000001, 120
_rng = np.random.default_rng(0)
W, IDS = 1.0 * (_rng.random((SIZE, SIZE)) < 0.03), LONG + _rng.permutation(SIZE)
DAYS, HIDDEN = 100 + _rng.choice(3000, SIZE, replace=False), np.arange(SIZE) % 2 > 0
G, KNOWN = ug.DirectedGraph(W, labels=IDS), hide(np.sin(DAYS / 900), HIDDEN)
TABLE = pd.DataFrame({"days": DAYS}, IDS)
DATES = pd.Timestamp("2001-01-01") + pd.to_timedelta(TABLE["days"], "D")
CLEAN = regress(G, KNOWN, DAYS).signal


@pytest.mark.parametrize(
    "features",
    [
        TABLE.rename_axis("cell").reset_index().sample(frac=1, random_state=0),
        TABLE.assign(cell=IDS.astype(str)).reset_index(drop=True)[::-1],
        pd.concat([TABLE, TABLE.set_axis(range(SIZE))]),
        TABLE.astype(str),
        TABLE.assign(name=[f"n{v}" for v in range(SIZE)], other_id=IDS + 10**6),
        np.column_stack([DAYS, [f"n{v}" for v in range(SIZE)]]),
        DATES,
        DATES.dt.as_unit("ns").astype("int64"),
        pd.read_csv(io.StringIO(TABLE.reset_index().to_csv())),
        TABLE.map(lambda day: [day]),
        DATES.dt.strftime("%Y-%m-%d"),
        DATES.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        DATES - DATES.min(),
        TABLE["days"].to_dict(),
        TABLE.to_dict("index"),
    ],
)
def test_features_as_people_write_them(features):
    assert_allclose(regress(G, KNOWN, features).signal, CLEAN, atol=1e-6)


def test_attributes_by_name():
    graph = ug.DirectedGraph(G)
    graph.set_signal(DAYS.astype(str), "days")
    for names in ("days", ["days"]):
        assert_allclose(regress(graph, KNOWN, names).signal, CLEAN)


def test_blanks_and_sentinel_values_are_missing():
    is_blank = np.arange(SIZE) % 7 == 0
    expected = regress(G, KNOWN, hide(DAYS, is_blank)).signal
    for blank in ("", "None", "n/a"):
        assert_allclose(
            regress(G, KNOWN, np.where(is_blank, blank, DAYS.astype(str))).signal, expected
        )
    with pytest.warns(ug.DataWarning, match="-1 is taken for unknown in 'days'"):
        assert_allclose(
            regress(G, KNOWN, TABLE.assign(days=np.where(is_blank, -1, DAYS))).signal, expected
        )


@pytest.mark.parametrize(
    "spell", [lambda codes: codes + LONG, pd.Categorical, np.vectorize("{:05}".format)]
)
def test_many_categories_and_a_number_both_count(spell, rng):
    codes = np.arange(SIZE) // 4
    truth = rng.normal(size=SIZE)[codes] + DAYS / DAYS.std()
    found = regress(G, hide(truth, HIDDEN), TABLE.assign(district=spell(codes)))
    assert rms(found.signal - truth) < 0.05


def test_a_number_counts_beside_words(rng):
    features = np.column_stack([DAYS, rng.random((SIZE, 80)) < 0.05])
    assert rms(regress(G, hide(DAYS, HIDDEN), features).signal - DAYS) < 0.05 * DAYS.std()


def test_what_cannot_be_read_is_named():
    with pytest.warns(ug.DataWarning, match="'length' is left out.*km"):
        regress(G, KNOWN, TABLE.assign(length=[f"{day} km" for day in DAYS]))
    with pytest.warns(ug.DataWarning, match="by position.*'node_id'"):
        regress(G, KNOWN, pd.DataFrame({"node_id": [f"n{v}" for v in IDS], "days": DAYS}))
    with pytest.warns(ug.DataWarning, match="column 'paper' is taken for values"):
        regress(W, KNOWN, pd.DataFrame({"paper": IDS - LONG, "days": DAYS}))
    with pytest.warns(ug.DataWarning, match="'level' is taken for categories.*'<1'"):
        regress(G, KNOWN, TABLE.assign(level=[str(day % 9 or "<1") for day in DAYS]))
    with pytest.raises(ValueError, match=f"features does not have: {IDS[0]}"):
        regress(G, KNOWN, TABLE[1:])


def test_stations_without_labels_take_those_of_the_readings(rng, quick_fits):
    names, altitude = [f"s{v}" for v in range(12)], rng.uniform(0, 2000, 12)
    readings = pd.DataFrame(np.sin(np.arange(6))[:, np.newaxis] - altitude / 150, columns=names)
    graph = ug.cartesian_product(W[:12, :12] + np.eye(12, k=1), ug.directed_path(6))
    readings["s3"], in_order = np.nan, pd.Series(altitude, names)

    def fill(table):
        return ug.fill_gaps(graph, readings, features=table, bounds=(-table / 150, None)).signal

    assert_allclose(fill(in_order.sort_index()), expected := fill(altitude))
    with pytest.warns(ug.DataWarning, match="not those of the readings"):
        assert_allclose(fill(in_order.rename(str.upper)), expected)


def test_a_number_may_act_differently_in_each_of_many_categories(rng):
    codes = np.arange(SIZE) // 12
    truth = rng.normal(size=SIZE)[codes] * (DAYS - DAYS.mean())
    found = regress(G, hide(truth, HIDDEN), TABLE.assign(district=pd.Categorical(codes)))
    assert rms((found.signal - truth)[HIDDEN]) < 0.4 * truth.std()


def test_a_filler_warns_if_an_array_of_features_has_two_orders(rng, quick_fits):
    readings = pd.DataFrame(rng.normal(size=(6, 4)), columns=list("dcba"))
    with pytest.warns(ug.DataWarning, match="features has no labels.*'d', 'c'"):
        ug.GapFiller(ug.directed_path(4, labels="abcd"), features=[1, 2, 3, 4]).fit(readings)


def test_uninformative_categories_do_not_mask_a_number():
    found = regress(G, KNOWN, TABLE.assign(district=pd.Categorical(np.arange(SIZE) // 4)))
    assert rms(found.signal - np.sin(DAYS / 900)) < 0.02
