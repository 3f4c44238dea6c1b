"""The command line."""

import csv

import pytest

import ugrm_pygsp as ug
from ugrm_pygsp._cli import main


def test_quick_run_from_the_command_line(real_data, tmp_path):
    assert (
        main(
            [
                "reproduce",
                "--quick",
                "--dataset",
                "sst",
                "--epsilon",
                "1",
                "--output",
                str(tmp_path),
            ]
        )
        == 0
    )
    with open(tmp_path / "results.csv") as file:
        rows = list(csv.DictReader(file))
    cells = {(r["method"], r["noise"], r["operator"], r["metric"]): r for r in rows}
    assert len(cells) == len(rows) == 2 * (5 + 4 * 13)
    assert all(bool(row["paper"]) == (row["operator"] != "ugrm_sure") for row in rows)
    energy = cells["joint", "", "laplacian", "energy"]
    assert round(float(energy["mean"]), 2) == float(energy["paper"]) == 95.89
    tuned = cells["separable", "0.1", "ugrm", "snr"]
    assert (tuned["paper"], tuned["paper_alpha"], tuned["worse_than_input"]) == (
        "9.5254",
        "0.3709",
        "True",
    )
    for name in (*ug.CLASSICAL, "ugrm_sure"):
        assert float(tuned["mean"]) >= float(cells["separable", "0.1", name, "snr"]["mean"])
    assert "95.89 **[95.89]**" in (tmp_path / "report.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("dataset", ["synthetic", "sst", "england_covid"])
def test_demo(dataset, request, tmp_path, capsys):
    if dataset != "synthetic":
        request.getfixturevalue("real_data")
    assert main(["demo", "--dataset", dataset, "--output", str(tmp_path / "demo.png")]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    snr = {words[0]: float(words[-2]) for words in lines if words[-1] == "dB"}
    assert snr["denoise"] > snr["input"] + 5
    assert snr["weighted"] > snr["tuned"]
    assert snr["tuned"] >= max(snr[name] for name in ug.CLASSICAL)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_errors_are_one_line(tmp_path, monkeypatch, capsys):
    (tmp_path / "sea-surface-temperature.mat").write_text("not data")
    monkeypatch.setenv("UGRM_PYGSP_DATA", str(tmp_path))
    assert main(["demo", "--dataset", "sst"]) == 1
    assert capsys.readouterr().err.startswith(f"error: {tmp_path}")
