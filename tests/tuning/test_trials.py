"""Trials that are skipped or resumed, and their progress."""

import io
import pickle
import sys

import networks
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ugrm_pygsp as ug
from ugrm_pygsp.tuning._objectives import Objective

QUICK = {"method": "separable", "max_evals": 40}


@pytest.mark.parametrize("search", ["angle", "square"])
def test_tune_skips_null_bands(search, rng):
    W, x = networks.citations(80)
    with pytest.warns(ug.DataWarning, match=f"{(W.sum(axis=0) == 0).sum()} sources"):
        best = ug.tune(ug.DirectedGraph(W), x, 10, search=search, **QUICK)
    assert len(best.history) == 40
    assert best.history.stage[best.history.angle < 0].tolist() == ["laplacian"]


@pytest.mark.parametrize("search", ["angle", "square"])
@pytest.mark.parametrize("stop", [2, 10, 35, None])
def test_resuming_repeats_no_trial(stop, search, field, monkeypatch):
    G, _, noisy = field
    score, tried = Objective.__call__, []

    def counting(objective, parameters, full_basis=False):
        if len(tried) == stop:
            tried.append(None)
            raise KeyboardInterrupt
        tried.extend([] if full_basis else [parameters])
        return score(objective, parameters, full_basis)

    monkeypatch.setattr(Objective, "__call__", counting)
    options = {"method": "separable", "search": search}
    with pytest.warns(UserWarning, match="resume=") if stop else np.errstate():
        first = ug.tune(G, noisy, 40, max_evals=40, **options)
    resumed = ug.tune(
        G, noisy, 40, max_evals=60, resume=pickle.loads(pickle.dumps(first)), **options
    )
    assert len(resumed.history) == len(set(tried) - {None}) == len(tried) - bool(stop) == 60
    assert_array_equal(resumed.history.angle[: len(first.history)], first.history.angle)
    assert resumed.score <= first.score + 1e-9
    assert not resumed.interrupted


def test_tune_resumes_only_its_own_problem(field):
    G, clean, noisy = field
    first = ug.tune(G, noisy, 40, **QUICK | {"max_evals": 4})
    with pytest.raises(ValueError, match="bandwidth=40"):
        ug.tune(G, noisy, 41, resume=first, **QUICK)
    with pytest.raises(ValueError, match="another graph, signal"):
        ug.tune(G, clean, 40, resume=first, **QUICK)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "disable", "is_shown"),
    [
        (Terminal, "", True),
        (Terminal, "1", False),
        (io.StringIO, "", False),
        (type(None), "", False),
    ],
)
def test_progress_shows_only_in_a_terminal(stream, disable, is_shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stderr := stream())
    monkeypatch.setenv("TQDM_DISABLE", disable)
    assert len(ug.tune(ug.directed_cycle(9), np.arange(9), 3, max_evals=9).history) == 9
    assert (stderr is not None and "tune" in stderr.getvalue()) == is_shown
