"""Every numerical function on every plain graph: beside a reference, and in another order."""

import networkx as nx
import numpy as np
import paper
import pygsp
import pytest
from examples import assert_singular_triplets
from interface import functions_taking
from numpy.testing import assert_allclose, assert_array_equal
from records import hide, rms
from scipy import linalg
from scipy.spatial import distance
from sklearn.metrics import roc_auc_score
from zoo import ZOO, harmonic, smooth_signal, symmetrised_laplacian

import ugrm_pygsp as ug

pytestmark = [
    pytest.mark.usefixtures("quick_fits"),
    # These are true of some of the graphs, and are tested elsewhere.
    pytest.mark.filterwarnings(
        "ignore:Nothing informs|Noise cannot be told|The model knows:ugrm_pygsp.DataWarning"
    ),
]
#: For each function: one that takes weights and a generator, and checks it. It returns a call of
#: the function, and the arguments of that call which have a row for each vertex.
CHECKS = {}


def checks(*names):
    def register(check):
        CHECKS[names] = check
        return check

    return register


def over_time(W, n_steps=8):
    return ug.cartesian_product(W, ug.directed_cycle(n_steps))


def dense_filter(W, kernel, x, alpha=0.5, k=1):
    U, sigma, V = paper.basis([W], alpha, k)
    return paper.apply_gains(U, V, kernel(sigma), x)


def without_loops(W):
    return W - np.diag(W.diagonal())


@checks("compute_ugrm_svd")
def transform(W, rng):
    for alpha, k in ((0.5, 1), (0.3, 0.2)):
        assert_singular_triplets(ug.DirectedGraph(W), ug.compute_ugrm_svd(W, alpha, k))

    def round_trip(W, x):
        basis = ug.compute_ugrm_svd(W)
        return basis.inverse(basis.transform(x))

    assert_allclose(round_trip(W, x := rng.normal(size=len(W))), x, atol=1e-9)
    return round_trip, x


@checks("filter_signal", "invert_filter")
def filters(W, rng):
    x, largest = rng.normal(size=len(W)), linalg.norm(paper.ugrm(W, 0.5, 1), 2)
    bank = [lambda s: np.exp(-4 * (s / largest) ** 2), lambda s: (s / largest) ** 2]
    expected = np.transpose([dense_filter(W, kernel, x) for kernel in bank])
    for solver in ("exact", "chebyshev"):
        assert_allclose(ug.filter_signal(W, x, bank, solver=solver), expected, atol=1e-5)
        assert_allclose(ug.invert_filter(W, expected, bank, solver=solver), x, atol=1e-4)
    return lambda W, x: ug.filter_signal(W, x, bank), x


@checks("filters.spectral_graph")
def spectral_graph(W, rng):
    def call(W, x):
        H = ug.filters.spectral_graph(W)
        H.compute_fourier_basis()
        return np.transpose(
            [pygsp.filters.Heat(H).filter(x, way) for way in ("exact", "chebyshev")]
        )

    x, P = rng.normal(size=len(W)), paper.ugrm(W, 0.5, 1)
    expected = linalg.expm(-10 * P.T @ P / linalg.norm(P, 2) ** 2) @ x
    assert_allclose(call(W, x).T, [expected, expected], atol=1e-8)
    return call, x


@checks("filter_joint")
def joint_filter(W, rng):
    X, largest = rng.normal(size=(len(W), 8)), linalg.norm(paper.ugrm(W, 0.5, 1), 2)

    def call(W, X):
        return ug.filter_joint(over_time(W), X, lambda s, f: np.exp(-s / largest - f))

    in_time = np.fft.irfft(np.fft.rfft(X) * np.exp(-np.fft.rfftfreq(8)))
    assert_allclose(call(W, X), dense_filter(W, lambda s: np.exp(-s / largest), in_time), atol=1e-7)
    return call, X


@checks("filters.estimate_psd")
def spectrum(W, rng):
    """The Wiener filter of an estimated spectrum is near to that of the true one."""
    _, sigma, V = paper.basis([W], 0.5, 1)
    power = 1 / (0.01 + (sigma / sigma[-1]) ** 2)[:, np.newaxis]
    clean = V @ (np.sqrt(power) * rng.normal(size=(len(W), 50)))
    X = clean + 3 * rng.normal(size=clean.shape)
    best = rms(V @ (power / (power + 9) * (V.T @ X)) - clean)
    assert rms(ug.filters.estimate_psd(W, X, 3).wiener(X) - clean) < 10 ** (0.5 / 20) * best

    def call(W, X):
        psd = ug.filters.estimate_psd(over_time(W, 50), X, 3)
        return np.hstack([psd.wiener(X), psd.anomaly_scores(X)])

    return call, X


@checks("filters.JointWavelets")
def wavelets(W, rng):
    frame, X = ug.filters.JointWavelets(over_time(W), (3, 2)), rng.normal(size=(len(W), 8))
    assert_allclose(frame.synthesize(C := frame.analyze(X)), X, atol=1e-10)
    assert linalg.norm(C) == pytest.approx(linalg.norm(X), rel=1e-10)
    assert_allclose(
        frame.analyze(X + 280) - C,
        np.broadcast_to(np.outer([280, 0, 0], [1, 0]), C.shape),
        atol=1e-5,
    )
    return lambda W, X: ug.filters.JointWavelets(over_time(W), (3, 2)).analyze(X), X


@checks("tune")
def tuning(W, rng):
    """Ties let solvers differ, so the band ends at the widest step in the Laplacian's sigma."""
    x, (U, sigma, V) = smooth_signal(W, rng), paper.basis([W], 0.5, 1)
    steps = np.where(sigma[:-1] > 1e-9, np.diff(sigma), 0)
    M = int(steps.argmax()) + 1 if steps.max() > 1e-9 else len(W)
    kept = linalg.norm(paper.transform(U[:, :M], V[:, :M], x)) / linalg.norm(x)
    assert kept - 1e-9 < ug.tune(W, x, M, objective="energy", max_evals=6).score < 1 + 1e-9

    def call(W, x):
        return np.full(len(W), ug.tune(W, x, M, objective="energy", vary="side").score)

    return call, x


@checks("propagate")
def propagation(W, rng):
    x, A = rng.random(len(W)), without_loops(W).T
    for keep, axis in (("constant", 1), ("mass", 0)):
        expected = linalg.expm(2 * (A - np.diag(A.sum(axis=axis)))) @ x
        assert linalg.norm(ug.propagate(W, x, 2, keep) - expected) < 1e-6 * linalg.norm(expected)
    return lambda W, x: ug.propagate(W, x, 2, "mass"), x


@checks("split_travel")
def travel(W, rng):
    X = rng.normal(size=(len(W), 8))
    turns, waves = linalg.eigh(1j * (W.T - W))
    ways = np.sign(np.where(abs(turns) > 1e-9 * abs(turns).max(), turns, 0))
    spectrum, signs = waves.conj().T @ np.fft.fft(X), np.array([0, 1, 1, 1, 0, -1, -1, -1])
    along = np.fft.ifft(waves @ (spectrum * (np.outer(ways, signs) < 0))).real
    assert_allclose(ug.split_travel(over_time(W), X).along, along, atol=1e-6)
    return lambda W, X: ug.split_travel(over_time(W), X).along, X


@checks("magnetic_laplacian")
def magnetic(W, rng):
    both = (W + W.T) / 2
    expected = np.diag(both.sum(axis=1)) - both * np.exp(0.4j * np.pi * np.sign(W - W.T))
    assert_allclose(ug.magnetic_laplacian(W, 0.2).toarray(), expected, atol=1e-10)
    return lambda W, x: ug.magnetic_laplacian(W, 0.2) @ x, rng.normal(size=len(W))


def heat(basis, x):
    """It does not depend on how ties are split."""
    return basis.inverse(np.exp(-basis.frequencies) * basis.transform(x)).real


@checks("bases.symmetrised", "bases.magnetic", "bases.random_walk")
def hermitian_bases(W, rng):
    def call(W, x):
        bases = ug.bases.symmetrised(W), ug.bases.magnetic(W), ug.bases.random_walk(W, "pagerank")
        return np.transpose([heat(basis, x) for basis in bases])

    # NetworkX's own Laplacian does not converge on the long path.
    x, P = rng.normal(size=len(W)), nx.google_matrix(nx.DiGraph(W), 0.95)
    roots = np.sqrt(abs(linalg.null_space(np.eye(len(W)) - P.T)))
    walk = np.eye(len(W)) - (roots * P / roots.T + roots.T * P.T / roots) / 2
    matrices = symmetrised_laplacian(W) / 2, ug.magnetic_laplacian(W, 0.25).toarray(), walk
    assert_allclose(call(W, x).T, [(linalg.expm(-L) @ x).real for L in matrices], atol=1e-6)
    return call, x


@checks("bases.eigen", "bases.causal", "bases.compare")
def oblique_bases(W, rng):
    """Each applies just where it should, and is then a basis."""
    x, is_dag = rng.normal(size=len(W)), nx.is_directed_acyclic_graph(nx.DiGraph(W))
    table = ug.bases.compare(W, x, 2 * len(W))
    assert all(row["reason"] or row["snr"] > 120 for row in table)
    assert bool(table["causal"]["reason"]) != is_dag
    assert bool(table["eigen"]["reason"]) == (np.linalg.cond(linalg.eig(W)[1]) > 1e7)
    make = (
        ug.bases.causal
        if is_dag
        else ug.bases.symmetrised
        if table["eigen"]["reason"]
        else ug.bases.eigen
    )
    return lambda W, x: heat(make(W), x), x


@checks("normalize")
def normalised(W, rng):
    mixed = W + 0.1 * W.T
    assert_allclose(ug.normalize(W).W.toarray(), mixed / mixed.sum(axis=0).clip(min=1e-99))
    return lambda W, x: ug.normalize(W).W @ x, rng.normal(size=len(W))


@checks("kron_reduction")
def reduction(W, rng):
    L = paper.ugrm(W, 0.5, 1)
    kept = (rng.random(len(W)) < 0.4) | (L.diagonal() == 0)
    eliminated = L[kept][:, ~kept] @ linalg.solve(L[~kept][:, ~kept], L[~kept][:, kept])
    found = ug.kron_reduction(W, kept).ugrm.toarray()
    assert_allclose(found, L[kept][:, kept] - eliminated, atol=1e-9 * abs(L).max())

    def call(W, kept, x):
        y = np.zeros(len(W))
        y[kept] = ug.kron_reduction(W, kept).W @ x[kept]
        return y

    return call, kept, rng.normal(size=len(W))


@checks("cartesian_product", "layered_graph")
def products(W, rng):
    expected = sum(paper.kronecker_terms([W, np.eye(3, k=1)]))
    assert_array_equal(ug.cartesian_product(W, np.eye(3, k=1)).W.toarray(), expected)
    expected += np.kron(W.T - W, np.diag([0, 1, 0]))
    assert_allclose(ug.layered_graph([W, W.T, W]).W.toarray(), expected, atol=1e-11)
    X = rng.normal(size=(len(W), 3))
    return lambda W, X: (ug.layered_graph([W, W.T, W]).W @ X.ravel()).reshape(X.shape), X


def assert_near_baselines(predict, W, rng, bound=1.5):
    x, is_known = smooth_signal(W, rng), rng.random(len(W)) < 0.6
    baseline = min(
        rms((guess - x)[~is_known]) for guess in (harmonic(W, x, is_known), x[is_known].mean())
    )
    assert rms((predict(W, hide(x, ~is_known)) - x)[~is_known]) < bound * baseline
    return predict, hide(x, ~is_known)


@checks("learning.regress")
def regression(W, rng):
    def predict(W, x):
        return ug.learning.regress(W, x).signal

    return assert_near_baselines(predict, W, rng, 1.25)


@checks("fill_gaps")
def filling(W, rng):
    return assert_near_baselines(lambda W, x: ug.fill_gaps(W, x).signal, W, rng)


@checks("GapFiller")
def fitted_filling(W, rng):
    def predict(W, x):
        return ug.GapFiller(W).fit_transform(x + np.zeros((2, 1)))[0]

    return assert_near_baselines(predict, W, rng)


@checks("learning.classify")
def classification(W, rng):
    x, is_known = 1.0 * (smooth_signal(W, rng) > 0), rng.random(len(W)) < 0.6
    baseline = np.mean((harmonic(W, x, is_known).round() != x)[~is_known])
    found = ug.learning.classify(W, hide(x, ~is_known))
    assert np.mean((found.labels != x)[~is_known]) < baseline + 0.15
    return lambda W, x: ug.learning.classify(W, x).probabilities, hide(x, ~is_known)


def model_check(kind, field, convert):
    name = f"learning.{kind.__name__}"

    @checks(name, f"{name}.update", f"{name}.transfer")
    def check(W, rng):
        """A model that grows into the graph, and one that is carried to a copy of it."""

        def run(W, x, is_late):
            model = kind(W).fit(range(len(W)), hide(x, is_late))
            results = model.transfer(W), model.update(known=x)
            return np.column_stack([getattr(found, field) for found in results])

        x = convert(np.log1p((W != 0).sum(axis=0)) + smooth_signal(W, rng))
        given, is_late = hide(x, rng.random(len(W)) < 0.4), rng.random(len(W)) < 0.1
        fresh = getattr(kind(W).fit(range(len(W)), given).update(), field)
        followed = run(W, given, is_late)[:, -1]
        assert rms(followed - x) < 1.3 * rms(np.column_stack([fresh])[:, -1] - x) + 0.05
        return run, given, is_late


model_check(ug.learning.VertexClassifier, "probabilities", lambda x: 1.0 * (x > np.median(x)))
model_check(ug.learning.VertexRegressor, "signal", np.asarray)


def mean_over_equivalent_vertices(W, rows):
    """Average `rows` within the Weisfeiler-Leman colour classes of W without its self-loops.

    A randomised method may swap the results of such vertices when they are renumbered. Any other
    vertex keeps its own row, so a row under the wrong label is noticed.
    """
    W, colors, rng = without_loops(W), np.zeros(len(W), int), np.random.default_rng(0)
    edges = np.unique(W, return_inverse=True)[1].reshape(W.shape) * (W != 0)
    while True:
        hashes = rng.integers(2**31, size=len(W))[colors]
        signatures = np.column_stack([colors, edges @ hashes, edges.T @ hashes])
        refined = np.unique(signatures, axis=0, return_inverse=True)[1].ravel()
        if refined.max() == colors.max():
            same = np.equal.outer(colors, colors)
            return same @ rows / same.sum(axis=1, keepdims=True)
        colors = refined


@checks("learning.predict_links")
def link_prediction(W, rng):
    """Its AUC on hidden edges is near that of preferential attachment or common neighbours."""
    is_hidden = (without_loops(W) != 0) & (rng.random(W.shape) < 0.15)
    seen = W * ~is_hidden
    pairs, edges = np.argwhere(seen + np.eye(len(W)) == 0), np.sign(without_loops(seen))
    links, truth = ug.learning.predict_links(seen), is_hidden[tuple(pairs.T)]
    assert not (seen + np.eye(len(W)))[tuple(links.top().to_numpy(int).T[:2])].any()
    if not truth.all():  # on the complete graph every candidate is an edge, so there is no AUC
        undirected = edges + edges.T
        baselines = np.outer(edges.sum(axis=1), edges.sum(axis=0)), undirected @ undirected
        best = max(roc_auc_score(truth, scores[tuple(pairs.T)]) for scores in baselines)
        assert roc_auc_score(truth, links.score(pairs)) > best - 0.05

    def call(W):
        """Return each vertex's total score in `top` as a source, and as a target."""
        top = ug.learning.predict_links(W).top(10 * len(W))
        totals = [np.bincount(top[end].astype(int), top.score, len(W)) for end in top.columns[:2]]
        return 1 + mean_over_equivalent_vertices(W, np.column_stack(totals))

    return (call,)


@checks("learning.embed")
def embedding(W, rng):
    """Vertices with the same neighbours get the same point."""
    twice = np.kron(np.ones((2, 2)), without_loops(W))
    assert_allclose(*np.split(ug.learning.embed(twice), 2), atol=1e-6)

    def call(W):
        """Return each vertex's sorted distances to the others, which no rotation changes."""
        points = ug.learning.embed(W, 6)
        return 1 + mean_over_equivalent_vertices(W, np.sort(distance.cdist(points, points)))

    return (call,)


@checks("denoise")
def denoising(W, rng):
    x = smooth_signal(W, rng)
    noisy, L = x + 0.5 * rng.normal(size=len(W)), symmetrised_laplacian(W) / np.median(W[W > 0])
    filters = [linalg.solve(np.eye(len(W)) + tau * L, noisy) for tau in (0, 0.1, 1, 10)]
    assert rms(ug.denoise(W, noisy, 0.5).signal - x) < 1.25 * min(rms(y - x) for y in filters)
    return lambda W, noisy: ug.denoise(W, noisy, 0.5).signal, noisy


@checks("find_outliers")
def outliers(W, rng):
    X = smooth_signal(W, rng)[:, np.newaxis] + rng.normal(size=(len(W), 24))
    X[3, 5] = -9999
    assert_array_equal(ug.find_outliers(over_time(W, 24), X), X == -9999)
    return lambda W, X: ug.find_outliers(over_time(W, 24), X), X


@pytest.mark.parametrize("graph", ZOO)
@pytest.mark.parametrize("names", CHECKS, ids=" and ".join)
def test_on_a_plain_graph(names, graph, rng):
    W = ZOO[graph]
    call, *rows = CHECKS[names](W, rng)
    order, expected = rng.permutation(len(W)), call(W, *rows) * 1.0
    reordered = call(W[np.ix_(order, order)], *(array[order] for array in rows))
    assert_allclose(reordered, expected[order], atol=1e-5 * abs(expected).max())


def test_no_numerical_function_is_missing():
    numerical = {name for name in functions_taking("graph") if "plotting." not in name}
    converters = {name for name in numerical if name.startswith("DirectedGraph")}
    assert numerical - converters == {name for names in CHECKS for name in names}
