"""The reproduction of the paper's tables."""

import numpy as np
import pytest

import ugrm_pygsp as ug
from ugrm_pygsp.experiments import _measure, _printed, _reproduce


@pytest.mark.parametrize(("name", "norm"), [("sst", 13.6191), ("pm25", 8.6324), ("covid", 9.1652)])
def test_the_papers_subsets(real_data, name, norm):
    assert np.linalg.norm(ug.experiments.paper_case(name)[1]) == pytest.approx(norm, abs=5e-5)


def test_cells_match_the_public_interface(real_data):
    task = _measure.Task("covid", None, 5, "separable", n_draws=1, n_angles=10, seed=0)
    G, clean, noisy = task.problem()
    rows = [row for row in _measure.measure_tables(task) if row.get("noise") == 0.3]
    tuned = [row for row in rows if row["operator"].startswith("ugrm")]
    assert len(tuned) == 4
    for row in tuned:
        estimate = G.compute_ugrm_svd(row["alpha"], row["k"], "separable").bandlimit(
            noisy[:, [2]], 40
        )
        assert getattr(ug.metrics, row["metric"])(estimate, clean) == pytest.approx(row["mean"])


def test_tuning_times_stand_beside_the_papers(real_data):
    rows = _measure.measure_times(_measure.Task("sst", None, 5, "separable", 1, 10, 0))
    assert [_printed.with_printed(row).get("paper") for row in rows] == [26.49, None]


def test_an_interrupted_run_resumes(real_data, tmp_path, monkeypatch):
    options = {"datasets": "covid", "epsilons": [None], "quick": True, "progress": False}
    measured = []

    def measure_tables(task):
        measured.append(task.method)
        if len(measured) == 2:
            raise KeyboardInterrupt
        return _measure.measure_tables(task)

    monkeypatch.setattr(_reproduce, "measure_tables", measure_tables)
    with pytest.raises(KeyboardInterrupt):
        ug.experiments.reproduce(tmp_path, **options)
    rows = ug.experiments.reproduce(tmp_path, **options).rows
    assert measured == ["joint", "separable", "separable"]
    assert {row["method"] for row in rows} == {"joint", "separable"}
