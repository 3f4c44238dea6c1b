import gc
import os
from pathlib import Path

import numpy as np
import pytest

import ugrm_pygsp as ug
from ugrm_pygsp.restoring._filling import cross_validation


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage would search all modules and tests


@pytest.fixture
def quick_fits(monkeypatch):
    """Hold readings out once, where a test is not about the quality of a fill."""
    monkeypatch.setattr(cross_validation, "_MAX_FOLDS", 1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def real_data():
    """Skip unless the public data sets are at hand; tests never download them."""
    folder = os.environ.get("UGRM_PYGSP_DATA")
    if not folder or not Path(folder, "sea-surface-temperature.mat").exists():
        pytest.skip("needs the public data sets: set UGRM_PYGSP_DATA to their folder")
    return Path(folder)


@pytest.fixture
def field(rng):
    """A small space x time graph, a clean signal and a noisy one."""
    data = ug.datasets.drifting_field(20, 24)
    G = ug.cartesian_product(ug.knn_graph(data.coords), ug.directed_path(24))
    return G, data.values, data.values + rng.normal(scale=0.1, size=G.shape)


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(**options, **local) as cluster, Client(cluster) as client:
        yield client


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("UGRM_PYGSP_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skips are failures here: {report.longrepr}"
    return report
