"""The degree centralities in `embed`. Its clusters are tested with link prediction."""

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import ugrm_pygsp as ug


def test_k_means_separates_a_dense_core_from_its_periphery(rng):
    """The edge probabilities have rank one, so the unit rows of U and V cannot separate them."""
    is_core = np.arange(200) < 50
    propensity = np.where(is_core, 0.95, 0.3)
    W = 1.0 * (rng.random((200, 200)) < np.outer(propensity, propensity))
    clusters = KMeans(2, n_init=5, random_state=0).fit_predict(ug.learning.embed(W))
    assert adjusted_rand_score(is_core, clusters) > 0.9
