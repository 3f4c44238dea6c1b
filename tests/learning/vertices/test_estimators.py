"""The vertex estimators: scikit-learn's API, `held_out_`, `suggest`, `update` and `transfer`."""

import copy
import gzip
import pickle
import subprocess
import sys

import networks
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from examples import STORED
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, rms
from scipy import sparse
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.utils import get_tags

import ugrm_pygsp as ug
from ugrm_pygsp.learning import VertexClassifier, VertexRegressor, classify, regress
from ugrm_pygsp.learning.vertices import _gaussian_process as gaussian_process
from ugrm_pygsp.learning.vertices import _kernel_weights as kernel_weights

both_estimators = pytest.mark.parametrize("kind", [VertexClassifier, VertexRegressor])
COMMUNITIES = 0.02 + 0.18 * np.eye(3)
HIERARCHY = np.array([[0.01, 0.15, 0.02], [0.01, 0.06, 0.2], [0, 0.01, 0.01]])


def blocks(rng, probabilities=COMMUNITIES, size=120):
    classes = rng.integers(len(probabilities), size=size)
    return 1.0 * (rng.random((size, size)) < probabilities[classes][:, classes]), classes


def predictions(found):
    return np.asarray(found.signal if hasattr(found, "signal") else found.labels)


@pytest.fixture
def fly(real_data):
    data = ug.datasets.load("fly")
    return ug.DirectedGraph(data.adjacency).W.toarray(), np.unique(data.values, True, True)[2]


@both_estimators
def test_it_follows_scikit_learn(kind, rng):
    W, classes = blocks(rng)
    names = np.array([f"v{vertex}" for vertex in range(120)])
    model = kind(ug.DirectedGraph(W, labels=names), progress=False)
    assert (is_classifier if kind is VertexClassifier else is_regressor)(model)
    assert cross_val_score(model, names[:60, np.newaxis], classes[:60], cv=3).min() > 0.8
    fitted = clone(model).fit(pd.DataFrame(names[:60]), pd.Series(classes[:60], index=names[60:]))
    direct = (classify if kind is VertexClassifier else regress)(
        W, hide(classes, np.arange(120) > 59)
    )
    assert_allclose(fitted.predict(names[[99, 3, 99]]), predictions(direct)[[99, 3, 99]])
    assert not hasattr(model, "held_out_")


@both_estimators
def test_fit_takes_x_and_y_or_the_released_keywords(kind):
    model, X, y = kind(ug.directed_path(9)), [0, 1, 2, 6, 7, 8], [0, 0, 0, 1, 1, 1]
    name = "classes" if kind is VertexClassifier else "values"
    expected = clone(model).fit(X, y).held_out_
    for args, keywords in (
        ([], {"X": X, "y": y}),
        ([X], {"y": y}),
        ([], {"vertices": X, name: y}),
        ([], {"X": X, name: y}),
    ):
        assert_array_equal(clone(model).fit(*args, **keywords).held_out_, expected)
    for args, keywords, message in (
        ([X, y], {"X": X}, "vertices or its alias X"),
        ([], {"y": y}, "vertices or its alias X"),
        ([X, y], {"y": y}, f"{name} or its alias y"),
        ([X], {}, f"{name} or its alias y"),
    ):
        with pytest.raises(TypeError, match=message):
            model.fit(*args, **keywords)


@both_estimators
def test_the_tags_say_what_fit_accepts(kind):
    def accepts(X, y=(0, 0, 1, 1)):
        labels = "abcdef" if np.asarray(X).dtype.kind in "UO" else None
        try:
            kind(ug.directed_path(6, labels=labels)).fit(X, y)
        except (TypeError, ValueError):
            return False
        return True

    tags, X = get_tags(kind(ug.directed_path(6))), np.array([0, 1, 4, 5])
    inputs, targets = tags.input_tags, tags.target_tags
    assert (inputs.one_d_array, accepts(X)) == (True, True)
    assert (inputs.two_d_array, accepts(X[:, np.newaxis])) == (True, True)
    assert inputs.string == accepts(np.array(list("abef")))
    assert inputs.categorical == accepts(pd.Series(list("abef"), dtype="category"))
    assert inputs.sparse == accepts(sparse.csr_array(X[:, np.newaxis]))
    assert inputs.allow_nan == accepts(np.array([0, 1, 4, np.nan]))
    assert targets.multi_output == accepts(X, np.eye(4)[:, :2])
    assert targets.required != accepts(X, None)


def test_fit_pairs_by_position_and_warns_of_an_index_in_another_order():
    heights, model = (
        pd.Series([0.0, 2, 4], list("ace")),
        VertexRegressor(ug.directed_path(5, labels="abcde")),
    )
    with pytest.warns(ug.DataWarning, match=r"by position.*values\.loc\[vertices\]"):
        assert_array_equal(model.fit(list("eac"), heights).predict(list("eac")), [0, 2, 4])
    assert_array_equal(model.fit(list("ace"), heights).predict(list("ace")), [0, 2, 4])


@pytest.mark.filterwarnings("ignore:known has -999.* taken for a value")
@pytest.mark.parametrize("code", [-1, -999])
def test_a_regressor_takes_every_number_for_a_value(code):
    values = np.array([code, code, 0, 2, 2, 2, 5, 7])
    whole = VertexRegressor(ug.directed_path(8)).fit(range(8), values)
    assert_array_equal(whole.predict(range(8)), values)
    completed = VertexRegressor(ug.directed_path(8)).fit(range(7), values[:7]).update(known={7: 7})
    assert_array_equal(completed.signal, values)


def test_a_label_is_not_withdrawn_by_minus_one():
    model = VertexClassifier(ug.directed_path(9)).fit([0, 1, 7, 8], [0, 0, 1, 1])
    with pytest.warns(ug.DataWarning, match="set it to None"):
        model.update(known={0: -1})


def test_labels_may_be_tuples():
    G = ug.cartesian_product(ug.directed_path(2, labels="ab"), ug.directed_path(6))
    model = VertexRegressor(G).fit(G.labels[::2], [0, 2, 4, 0, 2, 4])
    assert_allclose(model.predict(pd.DataFrame([["b", 3]])), model.predict([("b", 3)]))
    assert model.predict([("b", 3)]) == pytest.approx(3, abs=0.5)
    assert model.suggest()[0] in G.labels[1::2]


@both_estimators
def test_a_pickle_is_plain_and_does_all_that_the_model_did(kind, rng):
    (W, classes), ages = blocks(rng, size=40), rng.normal(size=40)
    model = kind(W, ages).fit(range(20), classes[:20])
    stored = pickle.dumps(model)
    assert stored.count(b"ugrm_pygsp") == stored.count(b"ugrm_pygsp.learning") == 1
    loaded = pickle.loads(stored)
    assert_array_equal(loaded.held_out_, model.held_out_)
    assert loaded.suggest(3) == model.suggest(3)
    assert loaded.transfer(W.T, ages).error == model.transfer(W.T, ages).error
    assert (
        loaded.update(known={30: classes[30]}).error == model.update(known={30: classes[30]}).error
    )
    with pytest.raises(ValueError, match="later release"):
        loaded.__setstate__(model.__getstate__() | {"format": 99})


def test_models_of_format_1_still_open():
    path = STORED / "vertex_models_1.pickle.gz"
    for model, expected in pickle.loads(gzip.decompress(path.read_bytes())):
        assert_allclose(model.predict(range(40)), expected)
        assert len(model.suggest(2)) == 2
        assert rms(predictions(model.update(known={39: expected[39]})) - expected) < 0.3


def test_it_works_without_scikit_learn():
    code = (
        "import sys; sys.modules['sklearn'] = None; import ugrm_pygsp as ug;"
        "print(*ug.learning.VertexClassifier(ug.directed_path(6)).fit([0, 5], ['a', 'b'])"
        ".predict([0, 5]))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "a b\n"


@both_estimators
def test_bad_calls(kind):
    G, table = ug.directed_path(4, labels="abcd"), pd.DataFrame({"age": [1, 5, 2, 3]}, list("abcd"))
    model = kind(G, table)
    for call in (
        lambda: model.predict(["a"]),
        model.suggest,
        model.update,
        lambda: model.transfer(G),
    ):
        with pytest.raises(NotFittedError, match="Call fit"):
            call()
    before = model.fit(list("abd"), [0, 0, 1]).predict(list("abcd"))
    for call, error, message in (
        (lambda: model.predict(["z"]), ValueError, "Unknown labels.*'z'"),
        (lambda: model.predict("a"), TypeError, "list of labels"),
        (lambda: model.predict(np.ones(4, bool)), TypeError, "not a mask"),
        (lambda: model.fit(list("ab"), [1]), ValueError, "one entry for each of the 2"),
        (lambda: model.fit(list("aa"), [0, 1]), ValueError, "repeated"),
        (lambda: model.fit(list("ab"), {"b": 0, "a": 1}), TypeError, "a vector"),
        (lambda: model.suggest(2), ValueError, "only 1 vertices"),
        (lambda: model.update(known={"z": 1}), ValueError, "Unknown labels.*'z'"),
        (lambda: model.update(features=table.add_prefix("x")), ValueError, "had 'age.*got 'xage"),
        (lambda: model.update(features=table.assign(age=list("uuvv"))), ValueError, "categories"),
        (lambda: model.update(np.eye(4, k=1), None, table), ValueError, "use transfer"),
        (lambda: model.transfer(G), ValueError, "had 'age.*got none"),
    ):
        with pytest.raises(error, match=message):
            call()
    assert_array_equal(model.predict(list("abcd")), before)
    assert model.G is G


def test_held_out_probabilities_find_wrong_labels(fly, rng):
    (W, classes), order = fly, rng.permutation(209)
    is_wrong = np.arange(209) < 10
    given = (classes[order] + is_wrong * rng.integers(1, 4, 209)) % 4
    probabilities = VertexClassifier(W).fit(order, given).held_out_[np.arange(209), given]
    assert roc_auc_score(is_wrong, -probabilities) > 0.97


@pytest.mark.parametrize("most_direct", [2000, 20])
def test_a_held_out_prediction_ignores_the_vertex_itself(most_direct, rng, monkeypatch):
    monkeypatch.setattr(gaussian_process, "MAX_DIRECT", most_direct)
    monkeypatch.setattr(gaussian_process, "_MIN_HELD_OUT", 20)
    truth, gauges = np.sin(np.arange(200) / 15), rng.permutation(200)[:150]
    given = truth[gauges] + 0.02 * rng.normal(size=150) + (np.arange(150) == 7)
    model = VertexRegressor(ug.directed_path(200)).fit(gauges, given)
    assert np.abs(model.held_out_ - given).argmax() == 7
    assert_allclose(model.held_out_, truth[gauges], atol=0.35)


def error_after_labelling(kind, W, truth, rng, is_guided):
    order = rng.permutation(len(truth))
    model = kind(W).fit(order[: 15 if is_guided else 30], truth[order[: 15 if is_guided else 30]])
    for _ in range(3 * is_guided):
        model.update(known={vertex: truth[vertex] for vertex in model.suggest(5)})
    misses = model.predict(range(len(truth))) - truth
    return np.mean(misses != 0) if kind is VertexClassifier else rms(misses)


def test_suggested_labels_beat_random_ones(fly):
    random, guided = (
        sum(
            error_after_labelling(VertexClassifier, *fly, np.random.default_rng(s), x)
            for s in range(3)
        )
        for x in (False, True)
    )
    assert guided < 0.5 * random


def test_suggested_gauges_beat_random_ones(rng):
    heights = np.cumsum(np.cumsum(rng.normal(size=300)))
    random, guided = (
        error_after_labelling(
            VertexRegressor, ug.directed_path(300), heights, copy.deepcopy(rng), x
        )
        for x in (False, True)
    )
    assert guided < 0.6 * random


@pytest.mark.filterwarnings("ignore:All 9 known values are equal")
@pytest.mark.parametrize("values", [np.arange(3.0), np.ones(3)], ids=["varying", "equal"])
def test_a_batch_of_suggestions_spreads_out(values):
    gauges = np.add.outer([0, 40, 80], np.arange(3)).ravel()
    model = VertexRegressor(ug.directed_path(83)).fit(gauges, np.repeat(values, 3))
    assert_allclose(sorted(model.suggest(2)), [21, 61], atol=4)


@both_estimators
def test_an_update_follows_labels_and_keeps_the_weights(kind, rng, monkeypatch):
    (W, classes), order = blocks(rng), rng.permutation(120)
    model = kind(W[:100, :100]).fit(range(40), classes[:40])
    grown = ug.DirectedGraph(W[np.ix_(order, order)], labels=order.tolist())
    fresh = kind(grown).fit([*range(40), 110], classes[[*range(40), 110]]).update()
    monkeypatch.setattr(kernel_weights, "fit_kernel_weights", None)
    found = model.update(grown, {110: classes[110]})
    assert_array_equal(found.is_known, fresh.is_known)
    assert rms(predictions(found) - classes[order]) <= 1.15 * rms(
        predictions(fresh) - classes[order]
    )
    assert_array_equal(model.predict(order), predictions(found))
    held_out = model.held_out_ if kind is VertexRegressor else model.held_out_.argmax(axis=1)
    assert_allclose(held_out, classes[[*range(40), 110]], atol=0.99)
    assert model.G is grown


@both_estimators
def test_an_update_refits_once_much_more_is_known(kind, rng):
    W, classes = blocks(rng)
    found = kind(W).fit(range(10), classes[:10]).update(known=dict(enumerate(classes[:50])))
    assert found.error == kind(W).fit(range(50), classes[:50]).update().error


@both_estimators
@pytest.mark.parametrize("change", ["corrected", "withdrawn", "removed", "rescaled", "a feature"])
def test_an_update_that_takes_something_back_equals_a_new_fit(kind, change, rng):
    (W, classes), ages = blocks(rng, size=60), rng.normal(size=60)
    given = hide(classes + (kind is VertexRegressor) * rng.normal(size=60), np.arange(60) < 30)
    right, first_ages, size = given.copy(), ages.copy(), 59 if change == "removed" else 60
    if change == "rescaled":
        right *= 3
    elif change == "a feature":
        first_ages[0] = 30
    else:
        given[59], right[59] = 6, np.nan if change == "withdrawn" else right[59]
    model = kind(W, first_ages).fit(range(60), given)
    found = model.update(W[:size, :size], right[:size], ages[:size])
    fresh = kind(W[:size, :size], ages[:size]).fit(range(size), right[:size]).update()
    assert_allclose(predictions(found), predictions(fresh))
    assert found.error == pytest.approx(fresh.error)


def test_an_update_spans_parts_that_new_edges_join(rng):
    heights, gauges = np.cumsum(rng.normal(size=600)), np.arange(0, 600, 50)
    river, dammed = np.eye(600, k=1), np.diag(1.0 * (np.arange(599) % 5 < 4), 1)
    found = VertexRegressor(dammed).fit(gauges, heights[gauges]).update(river)
    lines = np.interp(np.arange(600), gauges, heights[gauges])
    assert rms(found.signal - heights) < 1.25 * rms(lines - heights)


def test_an_update_refits_if_the_held_out_error_drifts(rng):
    G, gauges, ages = ug.directed_path(100), np.arange(0, 100, 2), rng.normal(size=100)
    model = VertexRegressor(G, ages).fit(gauges, np.sin(gauges / 9))
    assert rms(model.update(known={gauge: ages[gauge] for gauge in gauges}).signal - ages) < 0.05
    shuffled = ug.DirectedGraph(G.W, labels=rng.permutation(100).tolist())
    found = VertexRegressor(G).fit(gauges, np.sin(gauges / 9)).update(shuffled)
    assert found.error == VertexRegressor(shuffled).fit(gauges, np.sin(gauges / 9)).update().error


def test_changes_to_the_graph_reach_the_model_only_by_update():
    graph = nx.path_graph(6)
    nx.set_node_attributes(graph, dict(enumerate([1, 2, 3, 7, 8, 9])), "age")
    model = VertexClassifier(graph, "age").fit([0, 1, 4, 5], list("aabb"))
    graph.add_edge(5, "new")
    graph.nodes["new"]["age"] = 9
    with pytest.raises(ValueError, match="Unknown labels"):
        model.predict(["new"])
    assert model.update().labels["new"] == "b"
    assert model.transfer(nx.relabel_nodes(graph, str)).labels["0"] == "a"


def test_features_by_position_do_not_follow_other_vertices():
    model = VertexRegressor(ug.directed_path(3, labels="abc"), [1, 5, 2]).fit(list("ab"), [1, 5])
    with pytest.raises(ValueError, match="go by position"):
        model.update(ug.directed_path(3, labels="cba"))


def test_roles_carry_over_to_a_larger_network(rng):
    (W, classes), (other, truth) = blocks(rng, HIERARCHY, 150), blocks(rng, HIERARCHY, 250)
    found = VertexClassifier(W).fit(range(150), classes).transfer(7 * other)
    assert np.mean(found.labels != truth) < 0.04
    assert found.error < 0.1
    assert not found.is_known.any()


def test_the_fly_carries_over_to_another_draw_of_its_synapses(fly, rng):
    W, classes = fly
    first = rng.binomial(W.astype(int), 0.5)
    found = VertexClassifier(first).fit(range(209), classes).transfer(W - first)
    assert np.mean(found.labels != classes) < 0.03


@both_estimators
@pytest.mark.parametrize("case", ["communities", "another kind of network"])
def test_a_transfer_that_cannot_work_reports_a_large_error(kind, case, rng):
    # Denser communities have roles of their own, which mean nothing elsewhere.
    uneven = COMMUNITIES + np.diag([-0.06, 0, 0.06])
    W, classes = blocks(rng, uneven if case == "communities" else HIERARCHY, 150)
    other = blocks(rng, uneven if case == "communities" else np.full((1, 1), 0.05), 150)[0]
    found = kind(W).fit(range(150), classes).transfer(other)
    assert found.error > (0.5 if kind is VertexClassifier else 0.85 * classes.std())
    assert found.kernel_weights["noise"] > 0.7


def test_errors_grow_on_a_denser_network(rng):
    sparser, denser = (1.0 * (rng.random((150, 150)) < p) for p in (0.04, 0.12))
    degrees, truth = sparser.sum(axis=0), denser.sum(axis=0)
    model = VertexRegressor(sparser).fit(range(150), degrees + 0.3 * rng.normal(size=150))
    low, high = model.transfer(denser).interval(0.9)
    assert np.mean((low <= truth) & (truth <= high)) > 0.8
    assert model.transfer(sparser.T).error < 1
    found = VertexClassifier(sparser).fit(range(150), degrees > 6).transfer(denser)
    assert found.error > 0.5 * np.mean(found.labels != (truth > 6))


def test_features_keep_their_scale_and_their_categories_in_a_transfer(rng):
    def survey(size, soils, least):
        table = pd.DataFrame({"soil": rng.choice(soils, size), "depth": least + rng.random(size)})
        truth = table["depth"] + table["soil"].map({"clay": 0, "loam": 1, "sand": 3})
        return networks.peer_to_peer(size), table, truth + 0.01 * rng.normal(size=size)

    (W, table, truth), there = survey(80, ["clay", "loam", "sand"], 0), survey(30, ["sand"], 0.4)
    found = (
        VertexRegressor(W, table).fit(range(80), truth).transfer(there[0], there[1].iloc[:, ::-1])
    )
    assert_allclose(found.signal, there[2], atol=0.1)


def test_integer_categories_carry_over_in_a_transfer(rng):
    codes, effects = np.arange(90) % 3, np.array([0.0, 5, 1])
    table = pd.DataFrame({"soil": pd.Categorical(codes)})
    values = effects[codes] + 0.01 * rng.normal(size=90)
    model = VertexRegressor(networks.peer_to_peer(90), table).fit(range(90), values)
    found = model.transfer(networks.peer_to_peer(30), table[:30])
    assert_allclose(found.signal, effects[codes[:30]], atol=0.1)


@pytest.mark.parametrize("column", ["celsius", "soil"])
def test_a_feature_of_another_unit_or_spelling_is_not_trusted(column, rng):
    table = pd.DataFrame({"celsius": rng.normal(size=100), "soil": rng.choice(["a", "b"], 100)})
    W, truth = networks.peer_to_peer(100), table["celsius"] + 3 * (table["soil"] == "a")
    changed = {"celsius": 1.8 * table["celsius"] + 32, "soil": table["soil"].str.upper()}
    model = VertexRegressor(W, table).fit(range(100), truth + 0.05 * rng.normal(size=100))
    with pytest.warns(ug.DataWarning, match=f"'{column}' is taken for unknown at 100"):
        found = model.transfer(W, table.assign(**{column: changed[column]}))
    assert found.error == pytest.approx(rms(found.signal - truth), rel=0.35)
