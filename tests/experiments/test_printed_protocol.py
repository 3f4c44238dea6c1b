"""The transform against the digits that the paper prints."""

import csv
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import ugrm_pygsp as ug
from ugrm_pygsp._cli import main
from ugrm_pygsp.experiments import _noise, _printed, _printed_protocol
from ugrm_pygsp.experiments._printed_protocol import PrintedTask


def mean_snr(estimates, clean):
    return np.mean([ug.metrics.snr(estimate, clean) for estimate in np.moveaxis(estimates, -1, 0)])


def test_every_untied_cell_of_the_fixed_operators_matches(real_data, tmp_path, capsys):
    assert main(["reproduce", "--protocol", "printed", "--quick", "--output", str(tmp_path)]) == 0
    with open(tmp_path / "results.csv") as file:
        rows = list(csv.DictReader(file))
    untied = [r for r in rows if r["operator"] != "ugrm_printed" and r["cuts_tie"] != "True"]
    assert (len(rows), len(untied)) == (822, 430)
    for row in untied:
        half_a_digit = 0.005 if row["table"] == "I" else 0.00005
        assert abs(float(row["mean"]) - float(row["paper"])) <= half_a_digit, row
        assert row["status"] == "match"
    counts = Counter(row["status"] for row in rows)
    # How LAPACK splits a tie depends on its build.
    assert counts["match"] >= 720
    assert counts["unexplained"] <= 5
    assert all(row["cuts_tie"] == "True" for row in rows if row["status"] == "tie")
    assert f"{counts['match']} match to every printed digit" in capsys.readouterr().out
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "| Lap-GFT-I | 95.89<br>[95.89] | 75.74<br>[75.74] | 74.96<br>[74.96] |" in report


def test_a_cell_from_the_public_interface(real_data):
    G, clean = ug.experiments.paper_case("sst", protocol="printed")
    noisy = clean[..., np.newaxis] + 0.1 * ug.experiments.paper_noise()
    basis = G.compute_ugrm_svd(*ug.CLASSICAL["laplacian"])
    assert mean_snr(basis.bandlimit(noisy, 40), clean) == pytest.approx(9.15, abs=0.005)


def test_no_value_comes_from_the_printed_table(real_data, monkeypatch):
    task = PrintedTask("IV", "pm25", 3, "separable")
    before = _printed_protocol.measure_printed_cells(task)
    altered = {key: row | {"paper": row["paper"] + 1} for key, row in _printed._printed().items()}
    monkeypatch.setattr(_printed, "_printed", lambda: altered)
    after = _printed_protocol.measure_printed_cells(task)
    assert [row["mean"] for row in after] == [row["mean"] for row in before]
    assert {row["status"] for row in after} == {"tie", "unexplained"}


@pytest.mark.parametrize(
    ("value_at", "expected"),
    [(lambda a: 5 + 100 * (a + 45.001), True), (lambda a: 4 + 2 * (a > -45), False)],
    ids=["slope", "jump"],
)
def test_rounding_must_attain_the_printed_value(value_at, expected):
    row = {"table": "III", "alpha": 0.5, "k": 1.0, "paper": 5.0}
    assert _printed_protocol._matches_within_rounding(row, value_at) == expected


def test_our_search_is_reproducible_and_no_worse_than_the_papers(real_data):
    task = PrintedTask("IV", "sst", 5, "separable")
    rows = map(_printed.with_printed, _printed_protocol.search_printed_cells(task))
    cells = {(row["operator"], row["metric"], row["noise"]): row for row in rows}
    G, clean = ug.experiments.paper_case("sst", protocol="printed")
    for level in (0.1, 0.4):
        tuned, blind = cells["ugrm", "snr", level], cells["ugrm_sure", "snr", level]
        noisy = clean[..., np.newaxis] + level * ug.experiments.paper_noise()
        basis = G.compute_ugrm_svd(tuned["alpha"], tuned["k"], "separable")
        assert mean_snr(basis.bandlimit(noisy, 40), clean) == pytest.approx(tuned["mean"])
        assert tuned["mean"] > tuned["paper"] - 0.001
        assert abs(blind["mean"] - tuned["mean"]) < 0.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "molene"}, "not for 'molene'"),
        ({"n_stations": 30}, "not for 30 x 20"),
        ({"n_neighbors": 4}, "not for n_neighbors=4"),
        ({"epsilon": 2}, "not for epsilon=2"),
        ({"table": "II"}, "table"),
        ({"table": "I", "protocol": "described"}, 'Add protocol="printed"'),
        ({"name": "SST"}, "name must be one of"),
        ({"protocol": "paper"}, "protocol"),
    ],
)
def test_an_undefined_case_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ug.experiments.paper_case(**{"name": "sst", "protocol": "printed"} | arguments)


@pytest.mark.parametrize("flags", [["--epsilon", "1"], ["--draws", "3"], ["--seed", "1"]])
def test_the_printed_protocol_has_no_variants(flags, capsys):
    assert main(["reproduce", "--protocol", "printed", *flags]) == 1
    assert "its own" in capsys.readouterr().err


def test_the_noise_is_standard_normal_in_its_tails_too():
    noise = ug.experiments.paper_noise()
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    state = np.random.RandomState(0)
    tail = [_noise._sample_tail(state) for _ in range(20_000)]
    assert stats.kstest(tail, stats.truncnorm(_noise._TAIL_START, np.inf).cdf).pvalue > 0.01


def test_the_noise_is_a_copy():
    expected = ug.experiments.paper_noise()
    ug.experiments.paper_noise()[:] = 0
    assert_array_equal(ug.experiments.paper_noise(), expected)
    assert expected.any()
