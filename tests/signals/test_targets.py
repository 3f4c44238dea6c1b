"""Targets in any common format give the same result as a clean mapping."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp.learning import classify, regress

LONG = 720575940600000001
_rng = np.random.default_rng(0)
KINDS, IS_KNOWN = np.arange(24) % 3, np.arange(24) < 12
W = 1.0 * (_rng.random((24, 24)) < np.where(KINDS[:, np.newaxis] == KINDS, 0.6, 0.05))
IDS = LONG + _rng.permutation(24)
G, WORDS = ug.DirectedGraph(W, labels=IDS), np.array(["in", "mid", "out"], object)[KINDS]
HEIGHTS = (50.0 * KINDS + 10 + _rng.normal(size=24)).round(2)
CLASSES = classify(G, dict(zip(IDS[:12], KINDS, strict=False)))
VALUES = regress(G, dict(zip(IDS[:12], HEIGHTS, strict=False)))


def marked(values, *markers):
    return [
        value if known else markers[v % len(markers)]
        for v, (value, known) in enumerate(zip(values, IS_KNOWN, strict=True))
    ]


TABLE = pd.DataFrame({"type": marked(WORDS, None), "cell": IDS}).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "known",
    [
        np.array(marked(KINDS, -1)),
        marked(KINDS + 1, -1),
        marked(KINDS.astype(str), "-1"),
        marked(WORDS, -1),
        marked(WORDS, "None"),
        marked([word + " " * (v == 4) for v, word in enumerate(WORDS)], None),
        marked([str(kind) if v == 4 else kind for v, kind in enumerate(KINDS)], None),
        np.array(marked(WORDS, np.nan)),
        marked(WORDS, "", " ", None, pd.NA),
        np.ma.array(KINDS, mask=~IS_KNOWN),
        pd.Series(marked(WORDS, ""), IDS, "category")[::-1],
        pd.Series(marked(LONG + KINDS, None), IDS, "Int64"),
        pd.Series(marked(LONG + KINDS, None), dtype="Int64"),
        np.where(IS_KNOWN, KINDS.astype("datetime64[ns]"), np.datetime64("NaT", "ns")),
        TABLE,
        TABLE.dropna().astype(str),
        TABLE.dropna().set_index("cell"),
        TABLE.set_index("cell")["type"].to_xarray(),
    ],
)
def test_classes_in_common_formats(known):
    assert_allclose(classify(G, known).probabilities, CLASSES.probabilities)


@pytest.mark.parametrize(
    "known",
    [
        marked(HEIGHTS.astype(str), "", "None", "NA"),
        pd.DataFrame({"id": IDS, "h": HEIGHTS})[:12],
    ],
)
def test_values_in_common_formats(known):
    pd.testing.assert_series_equal(regress(G, known).signal, VALUES.signal)


def test_regress_says_when_it_takes_a_number_for_unknown():
    with pytest.warns(ug.DataWarning, match="-1 at 12.*unknown.*VertexRegressor.fit"):
        pd.testing.assert_series_equal(regress(G, marked(HEIGHTS, -1)).signal, VALUES.signal)


@pytest.mark.parametrize(
    ("known", "classes"),
    [
        (np.where(KINDS, 1, -1), [-1, 1]),
        (marked(np.where(KINDS, 1, -1), None), [-1, 1]),
        (marked(KINDS - 1, None), [-1, 0, 1]),
        (KINDS - 2, [-2, -1, 0]),
    ],
)
def test_signs_stay_classes(known, classes):
    assert classify(G, known).classes.tolist() == classes


@pytest.mark.parametrize(
    ("known", "message", "classes"),
    [
        (marked(KINDS % 2, -1), "-1 at 12 vertices, which is taken for unknown", [0, 1]),
        (marked(KINDS, -1, None), "-1 at 6 vertices, which is taken for unknown", [0, 1, 2]),
        (marked(WORDS, "None", None), "'None' at 6.*for unknown", ["in", "mid", "out"]),
        (marked(WORDS, "NA"), "'NA' at 12.*for unknown", ["in", "mid", "out"]),
        (marked(WORDS, "NA", None), "'NA' at 6.*for a class", ["NA", "in", "mid", "out"]),
        (marked(1.0 * LONG + KINDS, np.nan), "floats too long", [1.0 * LONG]),
    ],
)
@pytest.mark.filterwarnings("ignore:All 12 known vertices are of one class")
def test_ambiguous_sentinels_warn(known, message, classes):
    with pytest.warns(ug.DataWarning, match=message):
        assert classify(G, known).classes.tolist() == classes


def test_large_integer_ids_in_a_partial_attribute_stay_distinct():
    graph = nx.DiGraph(W)
    nx.set_node_attributes(graph, {v: LONG + v % 3 for v in range(12)}, "parent")
    assert classify(graph, "parent").labels.tolist() == (LONG + CLASSES.labels).tolist()


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_dates_come_back_as_dates(zone):
    start, day = pd.Timestamp("2020-01-01", tz=zone), pd.Timedelta(days=1)
    found = regress(G, pd.Series(start + pd.to_timedelta(HEIGHTS, "D"), IDS)[:12])
    assert_allclose((found.signal - start) / day, VALUES.signal, atol=1e-4)
    assert_allclose((found.interval()[0] - start) / day, VALUES.interval()[0], atol=1e-4)
    assert ug.plotting.plot_predictions(G, found)[0].axes[-1].get_ylabel().endswith("in days")


def test_tuples_find_their_rows():
    grid = nx.grid_2d_graph(4, 4)
    found = classify(grid, {(0, 0): "west", (0, 2): "west", (3, 1): "east", (3, 3): "east"})
    assert found.probabilities.loc[(0, 2)].tolist() == [0, 1]
    assert_array_equal(classify(grid, found.labels[::-1][:9]).is_known, np.arange(16) >= 7)


def test_a_table_that_cannot_be_read_is_refused():
    with pytest.raises(ValueError, match="one column of values.*'type', 'size'"):
        classify(G, TABLE.assign(size=0.5))
    with pytest.raises(ValueError, match="Unknown labels.* 5\\."):
        classify(G, TABLE.replace({IDS[3]: 5}))
    with pytest.raises(ValueError, match="repeated"):
        classify(G, pd.concat([TABLE, TABLE[:1]]))
    with pytest.raises(TypeError, match=f"'in' at {IDS[0]}.*classify"):
        regress(G, WORDS)
